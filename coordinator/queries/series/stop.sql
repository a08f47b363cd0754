-- Stops series $1, unless its budget is no longer $2.
WITH spent AS (SELECT id FROM series WHERE id = $1 AND budget = $2),
     hunt AS (UPDATE hunts SET state = 'stopped' WHERE series_id IN (TABLE spent) AND state = 'running')
UPDATE campaigns SET state = 'stopped', ended_at = now() WHERE series_id IN (TABLE spent) AND state = 'running'
