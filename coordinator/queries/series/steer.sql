-- Gives the state $3 to the unfinished stages of series $1 and to those that it has yet to plan, or to its stage $2.
--
-- The stages of a solved k are left stopped, unless the order can only mean them. A series that goes on after its
-- first solution does not stop at the next. A hunt never goes back to a solved k.
WITH unfinished AS (
    SELECT id, k IN (SELECT k FROM solved WHERE series_id = $1) AS is_solved FROM campaigns
    WHERE series_id = $1 AND id = coalesce($2, id) AND state NOT IN ('complete', 'cancelled')),
hunt AS (UPDATE hunts SET state = $3 WHERE series_id = $1 AND $2::bigint IS NULL RETURNING true),
going_on AS (
    UPDATE series SET stop_at_first = false
    WHERE id = $1 AND $2::bigint IS NULL AND NOT EXISTS (TABLE hunt) AND (SELECT bool_and(is_solved) FROM unfinished)
      AND $3 <> 'cancelled'::campaign_state RETURNING true)
UPDATE campaigns c
SET state = $3, ended_at = CASE WHEN $3 IN ('running'::campaign_state, 'paused') THEN NULL ELSE coalesce(ended_at, now()) END
FROM unfinished u
WHERE c.id = u.id AND (NOT is_solved OR $2::bigint IS NOT NULL OR $3 = 'cancelled'::campaign_state OR EXISTS (TABLE going_on))
