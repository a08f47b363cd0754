-- Takes the news that is next due for the hook $1 and is not among $3, and keeps it from other coordinators for $2 seconds.
UPDATE news SET due_at = now() + make_interval(secs => $2)
WHERE id = (SELECT id FROM news WHERE hook = $1 AND due_at <= now() AND id <> ALL ($3) ORDER BY due_at, id LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING id, failures, variables AS "message: Json<Message>"
