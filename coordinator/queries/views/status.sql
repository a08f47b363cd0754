-- The lists of a StatusResponse, for campaign $1 or its stage $2.
WITH stages AS MATERIALIZED (SELECT name FROM campaigns WHERE id = ANY (ARRAY(SELECT stages_of($1, $2)))),
     lone AS MATERIALIZED (SELECT min(name) FROM stages HAVING count(*) = 1),
     whole AS MATERIALIZED (SELECT name FROM series WHERE id = $1 AND $2::bigint IS NULL),
     history AS (SELECT * FROM progress.throughput WHERE campaign = (TABLE whole) ORDER BY at DESC LIMIT 60),
     found AS (SELECT * FROM progress.solutions WHERE campaign IN (TABLE stages) ORDER BY found_at DESC, abs(z) DESC, k, x LIMIT 10)
SELECT json_build_object(
    'parts', ARRAY(SELECT to_json(p) FROM (
        SELECT kind, share_done, p_from::float8, p_to::float8 FROM progress.kinds WHERE campaign = (TABLE lone) ORDER BY p_from) p),
    'coverage', ARRAY(SELECT to_json(s) FROM (
        SELECT kind, state, p_from::float8, p_to::float8 FROM progress.coverage WHERE campaign = (TABLE lone)) s),
    'targets', ARRAY(SELECT to_json(t) FROM progress.targets t
                     WHERE (NOT EXISTS (TABLE lone) OR EXISTS (SELECT FROM hunts WHERE series_id = $1 AND cardinality(ks) > 1))
                       AND campaign = (TABLE whole) ORDER BY abs(k), k),
    'throughput', ARRAY(SELECT roots_per_second FROM history ORDER BY at),
    'cores', ARRAY(SELECT cores FROM history WHERE cores IS NOT NULL ORDER BY at),
    'workers', ARRAY(SELECT to_json(w) FROM (
        SELECT *, extract(epoch FROM now() - last_contact)::float8 AS seconds_silent
        FROM progress.workers WHERE campaign IN (TABLE stages) ORDER BY last_contact LIMIT 10) w),
    'problems', ARRAY(
        SELECT format('%s: [%s, %s)%s: %s', problem, start_at, end_at, CASE WHEN NOT EXISTS (TABLE lone) THEN ' of ' || campaign END, detail)
        FROM progress.problems WHERE campaign IN (TABLE stages) ORDER BY at DESC LIMIT 10),
    'witnesses', (SELECT json_build_object('counted', sum(counted), 'expected', sum(expected), 'is_plausible', bool_and(is_plausible))
                  FROM progress.witnesses WHERE campaign IN (TABLE stages) HAVING count(*) > 0),
    'solutions', ARRAY(SELECT json_build_object('x', x::text, 'y', y::text, 'z', z::text) FROM found),
    'solution_ks', ARRAY(SELECT k FROM found)) AS "status!: Json<v1::StatusResponse>"
