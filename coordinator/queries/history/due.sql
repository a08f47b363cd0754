-- The running campaigns with no sample in the last $1 seconds, and those that have ended since their last.
SELECT id FROM series s, LATERAL (SELECT coalesce(max(at), '-infinity') AS at FROM samples WHERE series_id = s.id) latest
WHERE state = 'running' AND latest.at < now() - make_interval(secs => $1) OR latest.at < ended_at
