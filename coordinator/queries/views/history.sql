-- The periods of campaign $1, each by its last second since the campaign began. One of over $2 seconds holds a pause or an
-- outage, or was merged from several. The cores at its end say little of it, so it has their mean by processor time.
SELECT extract(epoch FROM h.at - s.created_at)::float8 AS "seconds!", t.roots_per_second AS "roots_per_second?", h.core_hours, h.chance,
       coalesce(CASE WHEN t.seconds > $2 THEN 3600 * (h.core_hours - lag(h.core_hours) OVER (ORDER BY h.at)) / t.seconds END,
                h.cores) AS cores
FROM series s JOIN samples h ON h.series_id = s.id LEFT JOIN progress.throughput t ON (t.campaign, t.at) = (s.name, h.at)
WHERE s.id = $1 ORDER BY h.at
