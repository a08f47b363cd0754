SELECT priority, budget, stop_at_first, h.ks AS "hunted?", h.beyond AS "beyond?", h.searcher AS "searcher?", h.map = $2 AS has_that_map
FROM series s LEFT JOIN hunts h ON h.series_id = s.id WHERE id = $1
