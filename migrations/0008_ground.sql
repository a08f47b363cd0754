ALTER TABLE hunts
    -- The lines of a map, whose ground it leaves out.
    ADD map text NOT NULL DEFAULT '',
    -- The name in its certificates, and of its reservation.
    ADD searcher text NOT NULL DEFAULT '',
    -- It draws the stretches that a small plan takes.
    ADD seed bigint NOT NULL DEFAULT (random() * 2 ^ 53)::bigint;

-- What is not searched of a stage: the start and the end of each unit, in order.
CREATE FUNCTION gaps_of(stage bigint) RETURNS text[] LANGUAGE sql STABLE AS $$
    SELECT ARRAY(SELECT place_label(border) FROM units, unnest(ARRAY[1, 2]) side,
                        LATERAL (SELECT CASE side WHEN 1 THEN start_at ELSE end_at END AS border) own
                 WHERE campaign_id = stage AND run = 1 ORDER BY start_at, side)
$$;

-- What deleted campaigns had searched, so that no hunt repeats it.
CREATE TABLE deleted_stages (
    series_id bigint NOT NULL,
    k         bigint NOT NULL,
    search    jsonb NOT NULL,
    gaps      text[] NOT NULL
);
CREATE INDEX ON deleted_stages (abs(k));

-- A hunt's region can hold a little of the published search that it starts beyond. A solution there is also marked as
-- a repeat. Only audits need it.
ALTER TABLE solutions ADD is_published boolean NOT NULL DEFAULT false;

CREATE OR REPLACE VIEW progress.solutions AS
SELECT c.name AS campaign, c.k, f.x, f.y, f.z, abs(f.x + f.y) AS d, gcd(gcd(f.x, f.y), f.z) = 1 AS primitive,
       f.found_at, f.worker_id AS worker, s.name AS series, f.settles
FROM solutions f JOIN campaigns c ON c.id = f.campaign_id JOIN series s ON s.id = c.series_id WHERE NOT f.is_published;

-- Whether the chance of a k counts in that of a hunt for `ks`. Where some are open, only those do.
CREATE FUNCTION is_pooled(k bigint, ks bigint[]) RETURNS boolean LANGUAGE sql IMMUTABLE AS $$
    SELECT k = ANY (open) OR (ks && open) IS NOT TRUE
    FROM (SELECT '{114, 390, 627, 633, 732, 921, 975, -114, -390, -627, -633, -732, -921, -975}'::bigint[] AS open) known
$$;

CREATE OR REPLACE VIEW campaign_figures AS
SELECT s.id, s.name, s.priority, s.budget, s.state, s.created_at, s.ended_at, hunt.*, coalesce(h.ks, p.staged_ks) AS ks,
       p.*, pace, reach, core_hours_left,
       CASE WHEN is_hunt THEN expected_so_far + reach * expected_wanted ELSE expected_at_end END AS prospect,
       CASE WHEN is_endless THEN 1e18 ELSE greatest(least(core_hours_left, s.budget - core_hours), 1e-12) END AS appetite
FROM series s LEFT JOIN hunts h ON h.series_id = s.id,
     LATERAL (SELECT h.series_id IS NOT NULL AS is_hunt, (NOT h.is_exhausted AND s.state <> 'cancelled') IS TRUE AS has_more,
                     (NOT h.is_exhausted AND s.budget IS NULL) IS TRUE AS is_endless) hunt,
     LATERAL (SELECT array_agg(DISTINCT k) AS staged_ks, count(*) AS stages, max(simd) AS simd,
                     sum(cost_done) AS cost_done, sum(cost_left) AS cost_left, sum(cost_wanted) AS cost_wanted,
                     sum(core_hours) AS core_hours, sum(expected_so_far * pooled) AS expected_so_far,
                     sum(expected_wanted * pooled) AS expected_wanted, sum(expected_at_end * pooled) AS expected_at_end,
                     sum(new_solutions)::bigint AS solutions, sum(primes) AS primes, sum(roots) AS roots, sum(digests) AS digests,
                     sum(witnesses) AS witnesses, sum(witness_hashes) AS witness_hashes, sum(unwitnessed)::bigint AS unwitnessed,
                     sum(workers)::bigint AS workers, sum(cores)::bigint AS cores, sum(intervals)::bigint AS intervals,
                     sum(cross_checked)::bigint AS cross_checked, sum(mismatches)::bigint AS mismatches,
                     sum(disputed)::bigint AS disputed, sum(set_aside)::bigint AS set_aside
              FROM stage_sums, LATERAL (SELECT is_pooled(k, h.ks)::int AS pooled) own WHERE series_id = s.id) p,
     LATERAL (SELECT (cost_done + cost_left) / 50 + 1e-9 AS trial) trial,
     LATERAL (SELECT greatest((cost_done + trial) / (3600 * core_hours + trial / s.timed_pace), 1e-6) AS pace) pace,
     LATERAL (SELECT CASE WHEN NOT is_hunt OR s.budget IS NULL OR cost_wanted = 0 THEN 1
                          ELSE least(greatest(s.budget - core_hours, 0) * 3600 * pace / cost_wanted, 1) END AS reach,
                     -- A hunt that goes on will spend all of its budget, whatever has been planned so far.
                     CASE WHEN has_more AND s.budget IS NOT NULL THEN greatest(s.budget - core_hours, 0)
                          ELSE cost_wanted / pace / 3600 END AS core_hours_left) rest;
