-- Queues an event once the last worker has been gone for $1 seconds, with a campaign still running.
WITH seen AS (
    SELECT (SELECT string_agg(name, ', ' ORDER BY id) FROM series WHERE noted = 'running') AS running,
           workers = 0 AND greatest(manned_at, grace_until) < now() - make_interval(secs => $1) AND manned_at IS NOT NULL AS is_deserted
    FROM pulse),
noted AS (
    UPDATE pulse SET manned_at = CASE WHEN running IS NULL OR is_deserted THEN NULL WHEN workers > 0 THEN now() ELSE manned_at END FROM seen)
INSERT INTO news (hook, variables)
SELECT 'event', event_variables('no workers left', '', 'still running: ' || left(running, 1000)) FROM seen WHERE is_deserted AND running IS NOT NULL
RETURNING variables AS "message: Json<Message>"
