-- The stable views for dashboards. docs/monitoring.md describes each column. Later migrations may add
-- columns, and may not remove or rename any.

CREATE SCHEMA progress;

CREATE VIEW progress.kinds AS
SELECT c.name AS campaign, t.kind,
       greatest(t.start_at[1], 1) AS p_from, t.end_at[1] - 1 AS p_to,
       CASE WHEN u.open IS NULL THEN 1
            ELSE least((t.cost + u.cost_done) / greatest(t.cost + u.cost, 1e-12), 0.999999) END AS share_done,
       t.cost + coalesce(u.cost_done, 0) AS cost_done,
       coalesce(u.cost - u.cost_done, 0) AS cost_left,
       t.intervals, coalesce(u.leased, 0) AS leased, coalesce(u.waiting, 0) AS waiting,
       coalesce(u.set_aside, 0) AS set_aside,
       t.primes + coalesce(u.primes, 0) AS primes, t.roots + coalesce(u.roots, 0) AS roots,
       (t.digest + coalesce(u.digest, 0)) % 18446744073709551616 AS digest,
       (t.core_seconds + coalesce(u.core_seconds, 0)) / 3600 AS core_hours,
       t.expected + coalesce(u.expected_done, 0) AS expected_so_far,
       coalesce(u.speed, 0) AS speed
FROM totals t
JOIN campaigns c ON c.id = t.campaign_id
LEFT JOIN (
    SELECT campaign_id, kind, bool_or(true) FILTER (WHERE run = 1) AS open,
           count(worker_id) AS leased,
           count(*) FILTER (WHERE worker_id IS NULL AND NOT set_aside) AS waiting,
           count(*) FILTER (WHERE set_aside) AS set_aside,
           sum(cost) FILTER (WHERE run = 1) AS cost, sum(cost_done) FILTER (WHERE run = 1) AS cost_done,
           sum(expected * cost_done / greatest(cost, 1e-12)) FILTER (WHERE run = 1) AS expected_done,
           sum(primes) FILTER (WHERE run = 1) AS primes, sum(roots) FILTER (WHERE run = 1) AS roots,
           sum(digest) FILTER (WHERE run = 1) AS digest,
           sum(core_seconds) AS core_seconds, sum(speed) AS speed
    FROM units GROUP BY campaign_id, kind
) u ON (u.campaign_id, u.kind) = (t.campaign_id, t.kind);

CREATE VIEW progress.campaigns AS
SELECT c.name AS campaign, c.k, c.zmax, c.dmax, c.pmin, c.pmax, c.beyond, c.priority,
       CASE WHEN c.state = 'running' AND p.set_aside > 0 AND p.leased + p.waiting = 0 THEN 'stalled'
            ELSE c.state END AS state,
       CASE WHEN c.state = 'complete' THEN 1
            ELSE least(p.cost_done / greatest(p.cost_done + p.cost_left, 1e-12), 0.999999) END AS share_done,
       CASE WHEN c.state = 'running' THEN p.cost_left / nullif(p.speed, 0) END AS seconds_left,
       p.core_hours,
       1 - exp(-c.expected) AS chance,
       CASE WHEN c.state = 'complete' THEN 1 - exp(-c.expected)
            WHEN c.expected IS NOT NULL THEN 1 - exp(-least(p.expected_so_far, c.expected)) END AS chance_so_far,
       (SELECT count(*) FROM solutions s WHERE s.campaign_id = c.id) AS solutions,
       p.primes, p.roots,
       lpad(to_hex(div(p.digest, 4294967296)::bigint), 8, '0') || lpad(to_hex((p.digest % 4294967296)::bigint), 8, '0') AS digest,
       p.leased AS workers, p.intervals,
       (SELECT count(*) FROM checks x WHERE x.campaign_id = c.id AND x.state IN ('agreed', 'upheld')) AS cross_checked,
       (SELECT count(*) FROM checks x WHERE x.campaign_id = c.id AND x.mismatch_at IS NOT NULL) AS mismatches,
       (SELECT count(*) FROM checks x WHERE x.campaign_id = c.id AND x.state = 'disputed') AS disputed,
       p.set_aside, c.created_at, c.ended_at
FROM campaigns c
JOIN (
    SELECT campaign, sum(cost_done) AS cost_done, sum(cost_left) AS cost_left, sum(speed) AS speed,
           sum(core_hours) AS core_hours, sum(expected_so_far) AS expected_so_far, sum(primes) AS primes,
           sum(roots) AS roots, sum(digest) % 18446744073709551616 AS digest, sum(intervals)::bigint AS intervals,
           sum(leased)::bigint AS leased, sum(waiting)::bigint AS waiting, sum(set_aside)::bigint AS set_aside
    FROM progress.kinds GROUP BY campaign
) p ON p.campaign = c.name;

-- Neighbouring units are merged, so that ten thousand leases make a few rows.
CREATE VIEW progress.coverage AS
SELECT c.name AS campaign, u.kind, u.state, u.p_from, u.p_to, u.units
FROM (
    SELECT campaign_id, kind, state, min(p_from) AS p_from, max(p_to) AS p_to, count(*) AS units
    FROM (SELECT campaign_id, kind, greatest((coalesce(cursor_at, start_at))[1], 1) AS p_from, greatest(end_at[1], 1) AS p_to,
                 CASE WHEN set_aside THEN 'set aside' WHEN worker_id IS NULL THEN 'waiting' ELSE 'leased' END AS state
          FROM units WHERE run = 1) unit
    GROUP BY campaign_id, kind, state, floor(20 * ln(p_from::double precision))
) u JOIN campaigns c ON c.id = u.campaign_id;

CREATE VIEW progress.throughput AS
SELECT c.name AS campaign, s.at, s.seconds,
       greatest(s.roots, 0)::double precision / s.seconds AS roots_per_second,
       greatest(s.cost, 0) / s.seconds AS speed, s.workers
FROM campaigns c, LATERAL (
    SELECT at, workers, extract(epoch FROM at - lag(at) OVER earlier)::double precision AS seconds,
           roots - lag(roots) OVER earlier AS roots, cost - lag(cost) OVER earlier AS cost
    FROM samples WHERE campaign_id = c.id WINDOW earlier AS (ORDER BY at)
) s
WHERE s.seconds > 0;

CREATE VIEW progress.leases AS
SELECT c.name AS campaign, u.lease, u.kind, u.run > 1 AS is_cross_check, u.worker_id AS worker,
       place_label(u.start_at) AS start_at, place_label(u.cursor_at) AS cursor_at, place_label(u.end_at) AS end_at,
       u.cost_done / greatest(u.cost, 1e-12) AS share_done, u.leased_at, u.renewed_at, u.expires_at
FROM units u JOIN campaigns c ON c.id = u.campaign_id
WHERE u.worker_id IS NOT NULL;

CREATE VIEW progress.workers AS
SELECT w.id AS worker, w.host, w.slurm_job, w.slurm_array_index, w.threads, w.simd, w.kernel_version,
       CASE WHEN w.barred_for IS NOT NULL THEN 'barred' WHEN u.id IS NOT NULL THEN 'working' WHEN w.gone THEN 'gone'
            WHEN w.seen_at > now() - (SELECT lease FROM pulse) THEN 'idle' ELSE 'silent' END AS state,
       c.name AS campaign, coalesce(u.speed, w.speed) AS speed, w.started_at,
       greatest(w.seen_at, u.renewed_at) AS last_contact, w.barred_for
FROM workers w
LEFT JOIN units u ON u.worker_id = w.id
LEFT JOIN campaigns c ON c.id = u.campaign_id
WHERE w.seen_at > now() - interval '25 hours' OR w.barred_for IS NOT NULL;

CREATE VIEW progress.solutions AS
SELECT c.name AS campaign, c.k, s.x, s.y, s.z, abs(s.x + s.y) AS d, gcd(gcd(s.x, s.y), s.z) = 1 AS primitive,
       s.found_at, s.worker_id AS worker
FROM solutions s JOIN campaigns c ON c.id = s.campaign_id;

CREATE VIEW progress.problems AS
SELECT c.name AS campaign, 'set aside' AS problem, place_label(u.start_at) AS start_at, place_label(u.end_at) AS end_at,
       u.last_failure AS detail, u.renewed_at AS at
FROM units u JOIN campaigns c ON c.id = u.campaign_id WHERE u.set_aside
UNION ALL
SELECT c.name, 'mismatch', place_label(x.start_at), place_label(x.end_at),
       CASE x.state WHEN 'disputed' THEN 'waiting for a third worker to settle it'
                    WHEN 'upheld' THEN 'a third run agreed with the first'
                    WHEN 'overturned' THEN 'worker ' || x.worker_id || ' was wrong, and its work was reopened'
                    WHEN 'unsettled' THEN 'all three runs differed, and the interval was reopened'
                    ELSE 'the interval was reopened' END,
       x.mismatch_at
FROM checks x JOIN campaigns c ON c.id = x.campaign_id WHERE x.mismatch_at IS NOT NULL;

CREATE VIEW progress.audits AS
SELECT c.name AS campaign, a.at, cardinality(a.faults) = 0 AS passed, a.faults, a.intervals, a.recounted, a.ledger_sha256
FROM audits a JOIN campaigns c ON c.id = a.campaign_id;

-- Roles belong to the whole server, so this one may exist already, or may be beyond our rights to create.
DO $$
BEGIN
    BEGIN
        CREATE ROLE cubes_reader LOGIN;
        ALTER ROLE cubes_reader SET default_transaction_read_only = on;
        -- A forgotten transaction would hold back the vacuum of `units`.
        ALTER ROLE cubes_reader SET idle_in_transaction_session_timeout = '1min';
    EXCEPTION WHEN duplicate_object OR unique_violation OR insufficient_privilege THEN
        NULL;
    END;
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'cubes_reader') THEN
        GRANT USAGE ON SCHEMA progress TO cubes_reader;
        GRANT SELECT ON ALL TABLES IN SCHEMA progress TO cubes_reader;
    END IF;
END
$$;
