-- Where the first gap of stage $1 starts, or else where it ends, and the witnesses before that.
WITH gap AS (
    SELECT coalesce((SELECT start_at FROM units WHERE campaign_id = $1 AND run = 1 ORDER BY start_at LIMIT 1),
                    (SELECT end_at FROM totals WHERE campaign_id = $1 ORDER BY end_at DESC LIMIT 1)) AS at)
SELECT place_label(at) AS "end!: Place",
       ((SELECT sum(witnesses) FROM totals WHERE campaign_id = $1)
        - (SELECT coalesce(sum(witnesses), 0) FROM intervals WHERE campaign_id = $1 AND start_at >= at))::float8 AS "counted!"
FROM gap WHERE at IS NOT NULL
