-- The news $1 has had $2 failures, and is next due in $3 seconds.
UPDATE news SET failures = $2, due_at = now() + make_interval(secs => $3) WHERE id = $1
