-- What the name $1 stands for: a whole series, or else one of its stages.
SELECT s.id AS "series!", s.name AS "series_name!", stage, h.series_id IS NOT NULL AS "is_hunt!",
       (SELECT k FROM campaigns WHERE series_id = s.id AND id = coalesce(stage, id) ORDER BY id LIMIT 1) AS "first_k!"
FROM (SELECT id, NULL::bigint AS stage FROM series WHERE name = $1
      UNION ALL
      SELECT series_id, id FROM campaigns WHERE name = $1 LIMIT 1) named
JOIN series s USING (id) LEFT JOIN hunts h ON h.series_id = s.id
