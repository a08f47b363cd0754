-- For each stage of campaign $1 that has a chance: how far it has come, and what it has still to spend and to yield.
SELECT core_hours AS "core_hours!", reach * core_hours_left AS "core_hours_left!", reach AS "reach!",
       expected_so_far AS "expected_so_far!", share_done AS "share_done!", expected AS "expected!",
       (SELECT yields FROM campaigns WHERE id = f.id) AS "yields!"
FROM stage_figures f WHERE series_id = $1 AND expected IS NOT NULL AND is_pooled(k, (SELECT ks FROM hunts WHERE series_id = $1))
UNION ALL
-- What a hunt has not planned yet counts as one more.
SELECT 0, sum(core_hours), 1, 0, 0, sum(expected), '{}' FROM unplanned WHERE series_id = $1 AND is_pooled HAVING sum(core_hours) > 0
