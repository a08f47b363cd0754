-- The oldest kernel that may yet be handed a unit, of any campaign or of the one named $1. Null if there is no such unit.
SELECT min(least_kernel) AS least_kernel
FROM (SELECT least_kernel FROM running_stages c
      WHERE ($1::text IS NULL OR $1 = ANY (names))
        AND (SELECT id FROM units WHERE campaign_id = c.id AND NOT set_aside LIMIT 1) IS NOT NULL
      UNION ALL
      SELECT (SELECT max(least_kernel) FROM campaigns WHERE series_id = s.id)
      FROM hunts h JOIN series s ON s.id = h.series_id WHERE state = 'running' AND name = coalesce($1, name)) sources
