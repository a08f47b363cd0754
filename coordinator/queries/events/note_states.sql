-- Notes each series whose state has changed since the last sweep, and queues an event if it has finished or stalled.
WITH changed AS (
    UPDATE series s SET noted = x.state FROM series_states x WHERE x.id = s.id AND x.state <> s.noted
    RETURNING s.id, s.name, x.state, EXISTS (SELECT FROM hunts WHERE series_id = s.id) AS is_hunt),
forgotten AS (DELETE FROM events WHERE at < now() - interval '1 day')
INSERT INTO events (event, campaign, detail)
SELECT CASE WHEN state = 'stalled' THEN 'stalled' ELSE 'finished' END, name,
       CASE WHEN state = 'stalled' THEN 'only units that are set aside are left'
            WHEN state = 'complete' THEN 'it is complete'
            WHEN NOT EXISTS (SELECT FROM campaigns WHERE series_id = s.id AND state = 'stopped' AND (series_id, k) NOT IN (TABLE solved))
                 AND s.id IN (SELECT series_id FROM solved) THEN 'it stopped at a solution'
            ELSE 'its budget is spent' END
FROM changed s WHERE state IN ('stalled', 'complete', 'stopped')
RETURNING event, campaign, detail
