-- The hunts with budget still to plan that have no forecast, or one that counts on a k that has since been solved.
WITH doubtful AS MATERIALIZED (
    SELECT series_id, crumb FROM hunts h
    WHERE NOT is_exhausted AND (NOT EXISTS (SELECT FROM forecasts f WHERE f.series_id = h.series_id)
                                OR EXISTS (SELECT FROM forecasts f JOIN solved USING (series_id, k) WHERE series_id = h.series_id)))
SELECT series_id AS "id!" FROM doubtful
WHERE crumb < (SELECT unplanned_hours(has_more, core_hours_left, cost_wanted, pace) FROM campaign_figures WHERE id = doubtful.series_id)
