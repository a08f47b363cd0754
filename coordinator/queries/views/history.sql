-- The samples of campaign $1, each with its seconds since the campaign began.
SELECT extract(epoch FROM h.at - s.created_at)::float8 AS "seconds!", t.roots_per_second AS "roots_per_second?", h.cores, h.core_hours, h.chance
FROM series s JOIN samples h ON h.series_id = s.id LEFT JOIN progress.throughput t ON (t.campaign, t.at) = (s.name, h.at)
WHERE s.id = $1 ORDER BY h.at
