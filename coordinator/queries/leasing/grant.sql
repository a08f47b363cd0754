-- Leases the front of a unit on the terms in $1. What lies past `end` waits on, as a unit of its own.
WITH terms AS (
    SELECT * FROM jsonb_to_record($1) AS terms (unit bigint, "end" text, cost float8, expected float8, rest_cost float8,
                                                worker bigint, serial bigint, speed float8, term float8, quiet float8,
                                                threads integer, is_bound boolean)),
rest AS (
    INSERT INTO units (campaign_id, kind, start_at, end_at, cost, must_check, check_id, run, avoid, avoid_hosts)
    SELECT campaign_id, kind, to_place(t."end"), end_at, t.rest_cost, must_check, check_id, run, avoid, avoid_hosts
    FROM terms t JOIN units u ON u.id = t.unit WHERE to_place(t."end") < end_at)
UPDATE units u
SET end_at = to_place(t."end"), cost = t.cost, expected = t.expected, worker_id = t.worker, serial = t.serial, speed = t.speed,
    lease = nextval('leases'), cursor_at = start_at, leased_at = now(), renewed_at = now(), still = '0',
    term = make_interval(secs => t.term), quiet = make_interval(secs => t.quiet), threads = t.threads, is_bound = t.is_bound,
    expires_at = clock_timestamp() + make_interval(secs => t.term)
FROM terms t WHERE u.id = t.unit
