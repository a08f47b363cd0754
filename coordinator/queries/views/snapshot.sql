-- The dashboard's data. $1 filters the workers, and $2 of them are skipped. If $3 is given, stages are those of the
-- campaign of that name, or with '' those of the only one that there is.
-- Integers that can pass 2^53 are text, because a browser would round them.
WITH fleet AS MATERIALIZED (TABLE progress.workers),
matching AS MATERIALIZED (
    SELECT * FROM fleet
    WHERE $1 = '' OR strpos(lower(concat_ws(' ', host, concat_ws('_', slurm_job, slurm_array_index), state, campaign)), lower($1)) > 0),
shown AS MATERIALIZED (
    SELECT id, name FROM series WHERE $3::text IS NULL OR name = $3 OR $3 = '' AND (SELECT count(*) FROM series) = 1),
stages AS MATERIALIZED (SELECT name FROM campaigns WHERE series_id IN (SELECT id FROM shown)),
audits AS MATERIALIZED (
    SELECT DISTINCT ON (campaign_id) campaign_id, cardinality(faults) = 0 AS passed, faults[1] AS fault
    FROM audits WHERE NOT was_early ORDER BY campaign_id, id DESC)
SELECT json_build_object(
    'series', ARRAY(SELECT to_json(c) FROM (
        SELECT campaign, is_hunt, ks, stages, p.priority, p.budget, p.state, share_done, seconds_left, core_hours, core_hours_left, chance,
               chance_so_far, solutions, workers, cores, intervals, cross_checked, mismatches, disputed, set_aside, witnesses::float8,
               w.*, a.*
        FROM progress.series p JOIN series s ON s.name = p.campaign,
             LATERAL (SELECT sum(counted) AS witnesses_counted, sum(x.expected) AS witnesses_expected,
                             bool_and(is_plausible) AS witnesses_plausible
                      FROM campaigns c JOIN comparisons x ON x.campaign_id = c.id WHERE series_id = s.id AND x.expected IS NOT NULL) w
             LEFT JOIN LATERAL (SELECT count(*) FILTER (WHERE passed) AS audited, min(fault) AS audit_fault
                                FROM campaigns c JOIN audits a ON a.campaign_id = c.id WHERE series_id = s.id) a ON true
        ORDER BY core_hours + core_hours_left DESC, s.id DESC) c),
    'targets', ARRAY(SELECT to_json(t) FROM progress.targets t
                     WHERE campaign = ANY (ARRAY(SELECT name FROM shown)) ORDER BY abs(k), k),
    'campaigns', ARRAY(SELECT to_json(c) FROM (
        SELECT campaign, k, zmax::text, dmax::text, pmin::text, pmax::text, beyond, state, share_done, seconds_left,
               core_hours, core_hours_left, chance, chance_so_far, solutions, workers, intervals, cross_checked
        FROM progress.campaigns WHERE series = ANY (ARRAY(SELECT name FROM shown))
        ORDER BY state IN ('complete', 'cancelled'), created_at DESC, abs(k), campaign) c),
    'kinds', ARRAY(SELECT to_json(k) FROM (
        SELECT campaign, kind, p_from::float8, p_to::float8, share_done FROM progress.kinds
        WHERE campaign IN (TABLE stages) ORDER BY p_from) k),
    'coverage', ARRAY(SELECT to_json(s) FROM (
        SELECT campaign, kind, state, p_from::float8, p_to::float8 FROM progress.coverage
        WHERE campaign IN (TABLE stages) ORDER BY state DESC) s),
    'solutions', ARRAY(SELECT to_json(s) FROM (
        SELECT campaign, series, k, x::text, y::text, z::text, d::text, primitive, settles,
               extract(epoch FROM now() - found_at)::float8 AS seconds_old
        FROM progress.solutions found WHERE coalesce($3, '') IN ('', series) ORDER BY settles DESC, abs(found.z) DESC LIMIT 100) s),
    'problems', ARRAY(SELECT to_json(p) FROM (
        SELECT campaign, problem, start_at, end_at, detail FROM progress.problems
        WHERE coalesce($3, '') = '' OR campaign IN (TABLE stages) ORDER BY at DESC LIMIT 100) p),
    'fleet', (SELECT to_json(f) FROM (
        SELECT count(*) FILTER (WHERE state = 'working') AS working, count(*) FILTER (WHERE state = 'idle') AS idle,
               count(*) FILTER (WHERE state = 'silent' AND campaign IS NOT NULL) AS silent,
               (SELECT count(*) FROM hosts) AS hosts,
               (SELECT count(*) FROM progress.hosts WHERE state = 'confirmed') AS confirmed_hosts,
               (SELECT count(*) FROM hosts WHERE barred_for IS NOT NULL) AS barred_hosts
        FROM fleet) f),
    'bars', ARRAY(SELECT to_json(b) FROM (
        SELECT 'host ' || name AS suspect, barred_for FROM hosts WHERE barred_for IS NOT NULL
        UNION ALL
        SELECT 'kernel version ' || version, 'an operator barred it' FROM barred_kernels
        UNION ALL
        SELECT format('worker %s on %s', w.id, host), w.barred_for FROM workers w JOIN hosts h ON h.name = w.host
        WHERE w.barred_for IS NOT NULL AND h.barred_for IS NULL LIMIT 100) b),
    'worker_count', (SELECT count(*) FROM matching),
    'workers', ARRAY(SELECT to_json(w) FROM (
        SELECT worker, host, slurm_job, slurm_array_index, threads, simd, state, campaign, speed, barred_for,
               extract(epoch FROM now() - last_contact)::float8 AS seconds_silent
        FROM matching ORDER BY state::worker_state, worker LIMIT 25 OFFSET $2) w)) AS "snapshot!"
