-- `handed_out` is the cost of what its stage has searched or leased, and null for a cross-check. What lies past a
-- budget will not be searched, and does not count.
SELECT u.campaign_id AS stage, c.name, search_json(c) AS "search!: Json<v1::Search>", u.lease AS "lease!",
       place_label(u.start_at) AS "start!", place_label(u.end_at) AS "end!", s.timings = 0 AS "is_untimed!",
       CASE WHEN u.run = 1 THEN least(t.cost, 3600 * s.budget * s.timed_pace) END AS handed_out
FROM units u JOIN campaigns c ON c.id = u.campaign_id JOIN series s ON s.id = c.series_id,
     LATERAL (SELECT sum(cost + leased) AS cost FROM totals WHERE campaign_id = c.id) t
WHERE u.id = $1
