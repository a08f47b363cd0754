-- Stops the work on the k of campaign $1 in all of its series, if that is solved.
UPDATE campaigns SET state = 'stopped', ended_at = now()
WHERE state IN ('running', 'paused')
  AND (series_id, k) IN (SELECT series_id, k FROM campaigns WHERE id = $1 INTERSECT TABLE solved)
RETURNING name
