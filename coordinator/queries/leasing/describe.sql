SELECT u.campaign_id, c.name AS campaign, u.lease AS "lease!", s.timings = 0 AS "is_untimed!",
       place_label(u.start_at) AS "start!", place_label(u.end_at) AS "end!"
FROM units u JOIN campaigns c ON c.id = u.campaign_id JOIN series s ON s.id = c.series_id WHERE u.id = $1
