-- Some stages outside campaign $1 for one of the k in $2: those that reach the zmax $3, or with none the first of hunts.
SELECT name, search_json(c) AS "search!: Json<v1::Search>" FROM campaigns c
WHERE k = ANY ($2) AND series_id <> $1 AND state <> 'cancelled'
  AND coalesce(zmax >= $3::text::numeric, round = 1 AND beyond LIKE '%table=%')
ORDER BY id LIMIT 1000
