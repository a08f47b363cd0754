-- How a hunt would have divided the budget that it has not planned yet, when it last planned or was extended.
CREATE TABLE forecasts (
    series_id bigint REFERENCES series ON DELETE CASCADE,
    k         bigint,
    -- For each unit of the whole cost: the part that this k gets, and the solutions that it expects.
    share     double precision NOT NULL,
    yield     double precision NOT NULL,
    PRIMARY KEY (series_id, k)
);

-- The core-hours of a hunt's budget that none of its stages will take.
CREATE FUNCTION unplanned_hours(has_more boolean, core_hours_left float8, cost_wanted float8, pace float8)
RETURNS float8 LANGUAGE sql IMMUTABLE AS $$
    SELECT CASE WHEN has_more THEN greatest(core_hours_left - cost_wanted / pace / 3600, 0) ELSE 0 END
$$;

-- A row for each k of each hunt, with what it will get and yield beyond its stages.
CREATE VIEW unplanned AS
SELECT h.series_id, s.name AS series, hunted.k, is_pooled(hunted.k, h.ks) AS is_pooled,
       coalesce(f.share, 0) * hours AS core_hours, coalesce(f.share, 0) * hours * 3600 * pace AS cost,
       coalesce(f.yield, 0) * hours * 3600 * pace AS expected
FROM hunts h JOIN series s ON s.id = h.series_id
     CROSS JOIN LATERAL (SELECT unplanned_hours(has_more, core_hours_left, cost_wanted, pace) AS hours, pace
                         FROM campaign_figures WHERE id = h.series_id OFFSET 0) rest
     CROSS JOIN LATERAL unnest(h.ks) hunted (k)
     LEFT JOIN forecasts f ON (f.series_id, f.k) = (h.series_id, hunted.k);

CREATE OR REPLACE VIEW progress.series AS
WITH shares AS MATERIALIZED (TABLE core_shares)
SELECT name AS campaign, is_hunt, ks, stages, priority, budget, state::text,
       CASE WHEN state = 'complete' OR is_hunt AND core_hours >= budget THEN 1
            WHEN is_hunt THEN least(core_hours / greatest(core_hours + core_hours_left, 1e-12), 0.999999)
            ELSE least(cost_done / greatest(cost_done + cost_left, 1e-12), 0.999999) END AS share_done,
       CASE WHEN NOT is_endless THEN 3600 * appetite / nullif(cores_ahead, 0) END AS seconds_left,
       core_hours, core_hours_left, pace, chance_of(prospect + further) AS chance, chance_of(expected_so_far) AS chance_so_far,
       solutions, primes, roots, hash_label(digests) AS digest, witnesses, hash_label(witness_hashes) AS witness_hash, unwitnessed,
       workers, cores, cores_ahead, intervals, cross_checked, mismatches, disputed, set_aside, created_at, ended_at, simd
FROM campaign_figures JOIN shares USING (id),
     LATERAL (SELECT coalesce(sum(yield), 0) * unplanned_hours(has_more, core_hours_left, cost_wanted, pace) * 3600 * pace AS further
              FROM forecasts WHERE series_id = id AND is_pooled(k, ks)) forecast;

CREATE OR REPLACE VIEW progress.targets AS
SELECT series AS campaign, k, count(is_done) AS stages,
       (SELECT true FROM solved x WHERE (x.series_id, x.k) = (c.series_id, c.k)) IS NOT NULL AS solved,
       CASE WHEN bool_and(is_done) AND sum(core_hours_left) = 0 THEN 1
            ELSE least(sum(cost_done) / greatest(sum(cost_done + cost_left), 1e-12), 0.999999) END AS share_done,
       sum(core_hours) AS core_hours, sum(core_hours_left) AS core_hours_left,
       chance_of(sum(prospect)) AS chance, chance_of(sum(expected_so_far)) AS chance_so_far,
       sum(new_solutions)::bigint AS solutions, sum(cores)::bigint AS cores
FROM (SELECT series, series_id, k, state = 'complete' OR is_replaced AS is_done, cost_done, cost_left, core_hours,
             reach * core_hours_left AS core_hours_left, prospect, expected_so_far, new_solutions, cores
      FROM stage_figures
      UNION ALL
      SELECT series, series_id, k, NULL, 0, cost, 0, core_hours, expected, 0, 0, 0 FROM unplanned) c
GROUP BY series, series_id, k;
