-- The oldest kernel that may yet be handed a unit: of any campaign, of campaign $1, or of its stage $2. Null if there
-- is no such unit.
SELECT min(least_kernel) AS least_kernel
FROM (SELECT c.least_kernel FROM series s, LATERAL (
          SELECT min(least_kernel) AS least_kernel FROM campaigns WHERE series_id = s.id AND state = 'running' AND id = coalesce($2, id)) c
      WHERE s.state = 'running' AND s.id = coalesce($1, s.id)
      UNION ALL
      SELECT (SELECT least_kernel FROM campaigns WHERE series_id = h.id ORDER BY series_id DESC, id DESC LIMIT 1)
      FROM planning_hunts h WHERE id = coalesce($1, id) AND $2::bigint IS NULL) sources
