-- What the operator wants is stored as a wish, and states follow from it. A campaign is a row of `series`, and a
-- stage is a row of `campaigns`.
--
-- The columns `state` and `ended_at` of both now only keep what coordinator/src/rules/states.rs derives.

CREATE TYPE wish AS ENUM ('run', 'persist', 'pause', 'cancel', 'delete');

ALTER TABLE series
    ADD wish wish NOT NULL DEFAULT 'run' CONSTRAINT only_stages_persist CHECK (wish <> 'persist'),
    -- Whether the sweep has seen the end of its budget.
    ADD is_spent boolean NOT NULL DEFAULT false,
    ADD state campaign_state NOT NULL DEFAULT 'running',
    ADD ended_at timestamptz,
    -- `campaign_figures.appetite`, as last noted. With it, no campaign's time left needs the stages of another.
    ADD appetite double precision NOT NULL DEFAULT 0;

ALTER TABLE campaigns
    -- Null unless this stage was given an order of its own.
    ADD wish wish CONSTRAINT only_campaigns_go CHECK (wish <> 'delete'),
    -- Whether it was cancelled, and other stages have taken over all that it left.
    ADD is_replaced boolean NOT NULL DEFAULT false,
    DROP CONSTRAINT never_stalled;

-- Whether it has found nothing more to plan with its budget.
ALTER TABLE hunts ADD is_exhausted boolean NOT NULL DEFAULT false;

-- Whether another stage of its campaign had it first, as one that was replaced may.
ALTER TABLE solutions ADD is_repeat boolean NOT NULL DEFAULT false;

-- The k for which a campaign has a solution, and whether one answers an open question.
CREATE TABLE finds (
    series_id bigint REFERENCES series ON DELETE CASCADE,
    k         bigint,
    settles   boolean NOT NULL,
    PRIMARY KEY (series_id, k)
);
INSERT INTO finds SELECT series_id, k, bool_or(settles) FROM solutions JOIN campaigns c ON c.id = campaign_id GROUP BY 1, 2;

DROP INDEX campaigns_series_id_idx;
CREATE INDEX ON campaigns (series_id, id);
CREATE INDEX ON campaigns (series_id, state, round, id);
CREATE INDEX ON campaigns (k, series_id);
CREATE INDEX ON units (campaign_id) WHERE set_aside;
CREATE INDEX ON audits (campaign_id);

-- The wishes that the stored states came from ----------------------------------------------------------------

UPDATE hunts SET is_exhausted = state = 'complete';

UPDATE series s
SET state = x.state, ended_at = x.ended_at,
    -- A deletion that was cut short has cancelled complete stages too, and they must not seem complete again.
    wish = CASE WHEN own.is_all_cancelled AND own.has_emptied_stage THEN 'delete'
                WHEN h.state = 'cancelled' OR x.state = 'cancelled' THEN 'cancel'
                WHEN h.state = 'paused' OR x.state = 'paused' AND h.state IS DISTINCT FROM 'running' THEN 'pause'
                ELSE 'run' END::wish,
    is_spent = s.budget IS NOT NULL AND (own.has_run_out OR h.state IS NOT DISTINCT FROM 'stopped')
FROM series_states x LEFT JOIN hunts h ON h.series_id = x.id,
     LATERAL (SELECT bool_and(state = 'cancelled') AS is_all_cancelled,
                     bool_or(NOT EXISTS (SELECT FROM units WHERE campaign_id = c.id)) AS has_emptied_stage,
                     bool_or(state = 'stopped' AND (series_id, k) NOT IN (TABLE solved)) AS has_run_out
              FROM campaigns c WHERE series_id = x.id) own
WHERE x.id = s.id;

UPDATE campaigns c
SET wish = CASE WHEN c.state = 'cancelled' THEN 'cancel'
                WHEN c.state = 'paused' AND s.wish = 'run' THEN 'pause'
                WHEN c.state = 'running' AND (c.series_id, c.k) IN (TABLE solved) THEN 'persist' END::wish
FROM series s WHERE s.id = c.series_id AND s.wish IN ('run', 'pause');

-- Views ------------------------------------------------------------------------------------------------------
--
-- Each sums a stage or a campaign by itself, in a lateral query. So to ask for one costs only its own rows,
-- whatever Postgres believes about the sizes of the tables.

ALTER VIEW stage_sums RENAME TO old_stage_sums;
ALTER VIEW stage_figures RENAME TO old_stage_figures;

-- Inlined, it would work out its argument anew for each field that it reads. A setting of its own prevents that.
ALTER FUNCTION campaign_json SET jit = off;

-- One stage, or with none all those of the campaign.
CREATE FUNCTION stages_of(campaign bigint, stage bigint) RETURNS SETOF bigint LANGUAGE sql STABLE AS $$
    SELECT stage WHERE stage IS NOT NULL UNION ALL SELECT id FROM campaigns WHERE series_id = campaign AND stage IS NULL
$$;

CREATE OR REPLACE VIEW solved AS
SELECT f.series_id, f.k FROM finds f JOIN series s ON s.id = f.series_id
WHERE s.stop_at_first OR f.settles AND EXISTS (SELECT FROM hunts WHERE series_id = s.id);

-- Those that will plan more stages when their work runs low.
CREATE VIEW planning_hunts AS
SELECT s.id, s.name, s.budget, s.timings, s.timed_pace, h.ks, h.beyond, h.crumb
FROM series s JOIN hunts h ON h.series_id = s.id WHERE s.wish = 'run' AND NOT s.is_spent AND NOT h.is_exhausted;

-- The intervals and the units of each kind, together.
CREATE VIEW kind_sums AS
SELECT t.campaign_id, t.kind, greatest(t.start_at[1], 1) AS p_from, t.end_at[1] - 1 AS p_to,
       CASE WHEN u.cost IS NULL THEN 1
            ELSE least((t.cost + u.cost_done) / greatest(t.cost + u.cost, 1e-12), 0.999999) END AS share_done,
       t.cost + coalesce(u.cost_done, 0) AS cost_done, coalesce(u.cost - u.cost_done, 0) AS cost_left,
       t.intervals, u.leased, u.waiting, u.set_aside,
       t.primes + coalesce(u.primes, 0) AS primes, t.roots + coalesce(u.roots, 0) AS roots,
       (t.digest + coalesce(u.digest, 0)) % 18446744073709551616 AS digest,
       (t.core_seconds + coalesce(u.core_seconds, 0)) / 3600 AS core_hours,
       t.expected + coalesce(u.expected_done, 0) AS expected_so_far,
       coalesce(u.speed, 0) AS speed, u.workers,
       t.witnesses + coalesce(u.witnesses, 0) AS witnesses,
       (t.witness_hash + coalesce(u.witness_hash, 0)) % 18446744073709551616 AS witness_hash,
       t.unwitnessed + u.unwitnessed AS unwitnessed,
       coalesce(u.cores, 0) AS cores, coalesce(u.bound_cores, 0) AS bound_cores, t.simd
FROM totals t, LATERAL (
    SELECT count(worker_id) AS leased,
           count(*) FILTER (WHERE worker_id IS NULL AND NOT set_aside) AS waiting,
           count(*) FILTER (WHERE set_aside) AS set_aside,
           sum(cost) FILTER (WHERE run = 1) AS cost, sum(cost_done) FILTER (WHERE run = 1) AS cost_done,
           sum(expected * cost_done / greatest(cost, 1e-12)) FILTER (WHERE run = 1) AS expected_done,
           sum(primes) FILTER (WHERE run = 1) AS primes, sum(roots) FILTER (WHERE run = 1) AS roots,
           sum(digest) FILTER (WHERE run = 1) AS digest,
           sum(witnesses) FILTER (WHERE run = 1) AS witnesses, sum(witness_hash) FILTER (WHERE run = 1) AS witness_hash,
           count(*) FILTER (WHERE run = 1 AND NOT witnessed AND cursor_at > start_at) AS unwitnessed,
           sum(core_seconds) AS core_seconds,
           sum(speed) FILTER (WHERE is_live(units)) AS speed, count(*) FILTER (WHERE is_live(units)) AS workers,
           sum(threads) FILTER (WHERE is_live(units)) AS cores,
           sum(threads) FILTER (WHERE is_bound AND is_live(units)) AS bound_cores
    FROM units WHERE campaign_id = t.campaign_id AND kind = t.kind) u;

-- All that can be said of a stage without its campaign's pace.
CREATE VIEW stage_sums AS
SELECT c.id, c.series_id, c.name AS campaign, c.k, c.zmax, c.dmax, c.pmin, c.pmax, without_table(c.beyond) AS beyond, c.round,
       c.state, c.is_replaced, c.created_at, c.ended_at, c.expected, own.*,
       CASE WHEN c.state = 'complete' THEN 1
            ELSE least(p.cost_done / greatest(p.cost_done + p.cost_open, 1e-12), 0.999999) END AS share_done,
       chance_of(c.expected) AS chance, chance_of(own.expected_so_far) AS chance_so_far,
       -- What a replaced stage has left is counted in those that took it over.
       CASE WHEN c.is_replaced THEN 0 ELSE p.cost_open END AS cost_left,
       CASE WHEN c.is_replaced THEN own.expected_so_far ELSE c.expected END AS expected_at_end,
       CASE WHEN own.cost_wanted > 0 THEN c.expected - own.expected_so_far ELSE 0 END AS expected_wanted,
       (SELECT count(*) FROM solutions f WHERE f.campaign_id = c.id) AS solutions,
       (SELECT count(*) FROM solutions f WHERE f.campaign_id = c.id AND NOT is_repeat) AS new_solutions,
       (SELECT count(*) FROM checks x WHERE x.campaign_id = c.id AND x.state IN ('agreed', 'upheld')) AS cross_checked,
       (SELECT count(*) FROM checks x WHERE x.campaign_id = c.id AND x.mismatch_at IS NOT NULL) AS mismatches,
       (SELECT count(*) FROM checks x WHERE x.campaign_id = c.id AND x.state = 'disputed') AS disputed,
       p.*
FROM campaigns c,
     LATERAL (SELECT sum(cost_done) AS cost_done, sum(cost_left) AS cost_open, sum(core_hours) AS core_hours,
                     sum(expected_so_far) AS expected_done, sum(primes) AS primes, sum(roots) AS roots,
                     hash_label(sum(digest)) AS digest, sum(digest) AS digests, sum(intervals)::bigint AS intervals,
                     sum(witnesses) AS witnesses, hash_label(sum(witness_hash)) AS witness_hash, sum(witness_hash) AS witness_hashes,
                     sum(unwitnessed)::bigint AS unwitnessed, sum(workers)::bigint AS workers, sum(cores)::bigint AS cores,
                     sum(set_aside)::bigint AS set_aside, max(simd) AS simd
              FROM kind_sums WHERE campaign_id = c.id) p,
     LATERAL (SELECT CASE WHEN c.state = 'complete' THEN c.expected
                          WHEN c.expected IS NOT NULL THEN least(p.expected_done, c.expected) END AS expected_so_far,
                     -- What is left of a cancelled stage, or of a solved k, is no longer wanted.
                     CASE WHEN c.state = 'cancelled' THEN 0
                          WHEN c.state = 'stopped' AND (SELECT true FROM solved WHERE (series_id, k) = (c.series_id, c.k)) THEN 0
                          ELSE p.cost_open END AS cost_wanted) own;

-- `pace` is the cost that a core gets through in a second. The first units, of the smallest d, are unlike the
-- rest. So the timed pace counts as if it had been seen over a fiftieth of the whole.
--
-- A hunt that was planned for faster workers will not get to the ends of its stages. `reach` is the share of what is
-- left of each that it will search.
--
-- `appetite` is the core-hours that it will take before it ends, if it runs.
CREATE VIEW campaign_figures AS
SELECT s.id, s.name, s.priority, s.budget, s.state, s.created_at, s.ended_at, hunt.*, coalesce(h.ks, p.staged_ks) AS ks,
       p.*, pace, reach, core_hours_left,
       CASE WHEN is_hunt THEN expected_so_far + reach * expected_wanted ELSE expected_at_end END AS prospect,
       CASE WHEN is_endless THEN 1e18 ELSE greatest(least(core_hours_left, s.budget - core_hours), 1e-12) END AS appetite
FROM series s LEFT JOIN hunts h ON h.series_id = s.id,
     LATERAL (SELECT h.series_id IS NOT NULL AS is_hunt, (NOT h.is_exhausted AND s.state <> 'cancelled') IS TRUE AS has_more,
                     (NOT h.is_exhausted AND s.budget IS NULL) IS TRUE AS is_endless) hunt,
     LATERAL (SELECT array_agg(DISTINCT k) AS staged_ks, count(*) AS stages, max(simd) AS simd,
                     sum(cost_done) AS cost_done, sum(cost_left) AS cost_left, sum(cost_wanted) AS cost_wanted,
                     sum(core_hours) AS core_hours, sum(expected_so_far) AS expected_so_far,
                     sum(expected_wanted) AS expected_wanted, sum(expected_at_end) AS expected_at_end,
                     sum(new_solutions)::bigint AS solutions, sum(primes) AS primes, sum(roots) AS roots, sum(digests) AS digests,
                     sum(witnesses) AS witnesses, sum(witness_hashes) AS witness_hashes, sum(unwitnessed)::bigint AS unwitnessed,
                     sum(workers)::bigint AS workers, sum(cores)::bigint AS cores, sum(intervals)::bigint AS intervals,
                     sum(cross_checked)::bigint AS cross_checked, sum(mismatches)::bigint AS mismatches,
                     sum(disputed)::bigint AS disputed, sum(set_aside)::bigint AS set_aside
              FROM stage_sums WHERE series_id = s.id) p,
     LATERAL (SELECT (cost_done + cost_left) / 50 + 1e-9 AS trial) trial,
     LATERAL (SELECT greatest((cost_done + trial) / (3600 * core_hours + trial / s.timed_pace), 1e-6) AS pace) pace,
     LATERAL (SELECT CASE WHEN NOT is_hunt OR s.budget IS NULL OR cost_wanted = 0 THEN 1
                          ELSE least(greatest(s.budget - core_hours, 0) * 3600 * pace / cost_wanted, 1) END AS reach,
                     -- A hunt that goes on will spend all of its budget, whatever has been planned so far.
                     CASE WHEN has_more AND s.budget IS NOT NULL THEN greatest(s.budget - core_hours, 0)
                          ELSE cost_wanted / pace / 3600 END AS core_hours_left) rest;

-- Campaigns share the cores by priority, and so end in order of appetite over priority. When one ends, those before it
-- have had their whole appetites, and those after it their shares. That gives the part of the cores that it has had.
CREATE VIEW core_shares AS
SELECT id, CASE WHEN state = 'running' THEN
               bound + sum(unbound) OVER ()::float8 * appetite
                       / (sum(appetite) OVER up_to + appetite / priority * (sum(priority) OVER from_on - priority)) END AS cores_ahead
FROM (SELECT id, state, priority, CASE WHEN state = 'running' THEN greatest(appetite, 1e-12) ELSE 0 END AS appetite,
             coalesce(bound, 0) AS bound, coalesce(unbound, 0) AS unbound
      FROM series s LEFT JOIN (
          SELECT series_id, sum(threads) FILTER (WHERE is_bound) AS bound, sum(threads) FILTER (WHERE NOT is_bound) AS unbound
          FROM units u JOIN campaigns c ON c.id = u.campaign_id WHERE is_live(u) GROUP BY series_id) live ON live.series_id = s.id) s
WINDOW up_to AS (ORDER BY appetite / priority, id), from_on AS (ORDER BY appetite / priority DESC, id DESC);

CREATE VIEW stage_figures AS
WITH shares AS MATERIALIZED (TABLE core_shares)
SELECT s.id AS series_id, s.name AS series, s.priority, s.budget, c.*
FROM campaign_figures s JOIN shares USING (id), LATERAL (
    SELECT id, campaign, k, zmax, dmax, pmin, pmax, beyond, round, state, is_replaced, created_at, ended_at, share_done,
           chance, chance_so_far, expected, expected_so_far, cost_done, cost_left, core_hours, solutions, new_solutions,
           primes, roots, digest, witnesses, witness_hash, unwitnessed, workers, cores, intervals,
           cross_checked, mismatches, disputed, set_aside, simd,
           cost_wanted / s.pace / 3600 AS core_hours_left,
           CASE WHEN cost_wanted > 0 THEN s.reach ELSE 0 END AS reach,
           CASE WHEN s.is_hunt THEN expected_so_far + s.reach * expected_wanted ELSE expected_at_end END AS prospect,
           -- Stages that were planned together end together, after those that were planned earlier.
           CASE WHEN state = 'running'
                THEN sum(cost_left) FILTER (WHERE state = 'running') OVER (ORDER BY round) / nullif(s.pace * cores_ahead, 0)
           END AS seconds_left
    FROM stage_sums WHERE series_id = s.id) c;

CREATE OR REPLACE VIEW progress.kinds AS
SELECT c.name AS campaign, kind, p_from, p_to, share_done, cost_done, cost_left, intervals, leased, waiting, set_aside,
       primes, roots, digest, core_hours, expected_so_far, speed, workers, witnesses, witness_hash, unwitnessed, cores, bound_cores
FROM kind_sums JOIN campaigns c ON c.id = campaign_id;

-- Neighbouring units are merged, so that ten thousand leases make a few rows.
CREATE OR REPLACE VIEW progress.coverage AS
SELECT c.name AS campaign, u.*
FROM campaigns c, LATERAL (
    SELECT kind, state, min(p_from) AS p_from, max(p_to) AS p_to, count(*) AS units
    FROM (SELECT kind, greatest((coalesce(cursor_at, start_at))[1], 1) AS p_from, greatest(end_at[1], 1) AS p_to,
                 CASE WHEN set_aside THEN 'set aside' WHEN worker_id IS NULL THEN 'waiting' ELSE 'leased' END AS state
          FROM units WHERE campaign_id = c.id AND run = 1) unit
    GROUP BY kind, state, floor(20 * ln(p_from::double precision))) u;

CREATE OR REPLACE VIEW progress.campaigns AS
SELECT campaign, k, zmax, dmax, pmin, pmax, beyond, priority, state::text, share_done, seconds_left, core_hours,
       chance, chance_so_far, solutions, primes, roots, digest, workers, intervals, cross_checked, mismatches, disputed,
       set_aside, created_at, ended_at, witnesses, witness_hash, unwitnessed, budget, series, round, cores, core_hours_left,
       is_replaced
FROM stage_figures;

CREATE OR REPLACE VIEW progress.series AS
WITH shares AS MATERIALIZED (TABLE core_shares)
SELECT name AS campaign, is_hunt, ks, stages, priority, budget, state::text,
       CASE WHEN state = 'complete' THEN 1
            WHEN is_hunt THEN least(core_hours / greatest(core_hours + core_hours_left, 1e-12), 0.999999)
            ELSE least(cost_done / greatest(cost_done + cost_left, 1e-12), 0.999999) END AS share_done,
       CASE WHEN NOT is_endless THEN 3600 * appetite / nullif(cores_ahead, 0) END AS seconds_left,
       core_hours, core_hours_left, pace, chance_of(prospect) AS chance, chance_of(expected_so_far) AS chance_so_far,
       solutions, primes, roots, hash_label(digests) AS digest, witnesses, hash_label(witness_hashes) AS witness_hash, unwitnessed,
       workers, cores, cores_ahead, intervals, cross_checked, mismatches, disputed, set_aside, created_at, ended_at, simd
FROM campaign_figures JOIN shares USING (id);

CREATE OR REPLACE VIEW progress.targets AS
SELECT series AS campaign, k, count(*) AS stages,
       (SELECT true FROM solved x WHERE (x.series_id, x.k) = (c.series_id, c.k)) IS NOT NULL AS solved,
       CASE WHEN bool_and(state = 'complete' OR is_replaced) THEN 1
            ELSE least(sum(cost_done) / greatest(sum(cost_done + cost_left), 1e-12), 0.999999) END AS share_done,
       sum(core_hours) AS core_hours, sum(reach * core_hours_left) AS core_hours_left,
       chance_of(sum(prospect)) AS chance, chance_of(sum(expected_so_far)) AS chance_so_far,
       sum(new_solutions)::bigint AS solutions, sum(cores)::bigint AS cores
FROM stage_figures c GROUP BY series, series_id, k;

DROP VIEW series_figures, old_stage_figures, old_stage_sums, series_states, stage_states;
ALTER TABLE hunts DROP state;
UPDATE series s SET appetite = f.appetite FROM campaign_figures f WHERE f.id = s.id;

-- Compiling these views takes seconds, and longer than to read them. The role may be beyond our rights to change.
DO $$
BEGIN
    ALTER ROLE cubes_reader SET jit = off;
EXCEPTION WHEN undefined_object OR insufficient_privilege OR internal_error THEN
    NULL;
END
$$;
