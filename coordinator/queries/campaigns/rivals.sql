-- Some stages outside campaign $1, for one of the k in $2, that reach the zmax $3.
SELECT name, search_json(c) AS "search!: Json<v1::Search>" FROM campaigns c
WHERE k = ANY ($2) AND series_id <> $1 AND state <> 'cancelled' AND zmax >= $3::text::numeric
ORDER BY id LIMIT 1000
