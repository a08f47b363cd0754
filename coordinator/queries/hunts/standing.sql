-- All that bears on the next stages of hunt $1, if it may plan any.
SELECT s.name, s.budget, h.crumb, h.beyond, s.timings > 0 AS "is_timed!",
       count(*) AS "stages!", max(pace) AS "pace!", sum(core_hours) AS "core_hours!",
       sum(cost_done) AS "cost_done!", sum(cost_wanted) AS "cost_wanted!",
       bool_or(c.state IN ('running', 'stalled', 'paused')) AS "is_lively!",
       ARRAY(SELECT k FROM unnest(h.ks) k WHERE k NOT IN (SELECT k FROM solved WHERE series_id = $1)) AS "unsolved!"
FROM series s JOIN hunts h ON h.series_id = s.id JOIN stage_figures c ON c.series_id = s.id
WHERE s.id = $1 AND h.state = 'running' GROUP BY s.id, h.series_id
