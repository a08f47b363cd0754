-- Claims an event to announce. It comes up again after $1 seconds, until it has had $2 tries.
UPDATE events
SET announce_tries = announce_tries + 1, announce_at = CASE WHEN announce_tries + 1 < $2 THEN now() + make_interval(secs => $1) END
WHERE id = (SELECT id FROM events WHERE announce_at <= now() ORDER BY announce_at, id LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING id, json_build_object('CUBES_EVENT', event, 'CUBES_CAMPAIGN', campaign, 'CUBES_DETAIL', detail) AS "variables!: Variables"
