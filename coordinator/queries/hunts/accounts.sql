-- All that bears on the next stages of hunt $1, if it may plan any.
SELECT h.budget, h.crumb AS "crumb!", h.timings > 0 AS "is_timed!",
       stages AS "stages!", pace AS "pace!", core_hours AS "core_hours!", cost_done AS "cost_done!", cost_wanted AS "cost_wanted!",
       EXISTS (SELECT FROM campaigns WHERE series_id = $1 AND state IN ('running', 'stalled', 'paused')) AS "is_lively!",
       ARRAY(SELECT k FROM unnest(h.ks) k WHERE k NOT IN (SELECT k FROM solved WHERE series_id = $1)) AS "unsolved!"
FROM planning_hunts h JOIN campaign_figures USING (id) WHERE id = $1
