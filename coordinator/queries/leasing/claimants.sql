-- The running campaigns, or campaign $1 if it runs, oldest first.
SELECT s.id, s.served, s.priority, pulse.served AS level FROM series s, pulse WHERE state = 'running' AND id = coalesce($1, id) ORDER BY id
