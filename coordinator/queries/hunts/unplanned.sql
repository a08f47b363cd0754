-- The cost that hunt $1 has still to plan, or 0 if that is too little to be planned, and the k that it is for.
SELECT CASE WHEN hours > crumb THEN 3600 * hours * pace ELSE 0 END AS "cost!",
       ARRAY(SELECT k FROM unnest(h.ks) k WHERE k NOT IN (SELECT k FROM solved WHERE series_id = $1)) AS "unsolved!"
FROM hunts h JOIN campaign_figures f ON f.id = $1, unplanned_hours(has_more, core_hours_left, cost_wanted, pace) hours
WHERE h.series_id = $1
