-- Notes each campaign whose state has changed since the last look, and queues an event if it has finished or stalled.
WITH changed AS (UPDATE series SET noted = state WHERE state <> noted RETURNING name, state, is_spent),
     stale AS (DELETE FROM news WHERE hook = 'event' AND due_at < now() - interval '30 days')
INSERT INTO news (hook, variables)
SELECT 'event', event_variables(
           CASE WHEN state = 'stalled' THEN 'stalled' ELSE 'finished' END, name,
           CASE WHEN state = 'stalled' THEN 'only units that are set aside are left'
                WHEN state = 'complete' THEN 'it is complete'
                WHEN is_spent THEN 'its budget is spent'
                ELSE 'it stopped at a solution' END)
FROM changed WHERE state IN ('stalled', 'complete', 'stopped')
RETURNING variables AS "message: Json<Message>"
