-- The campaigns outside series $1 that search one of the k in $2, or have done so.
SELECT name, round, search_json(c) AS "search!: Json<v1::Search>" FROM campaigns c
WHERE series_id <> $1 AND k = ANY ($2) AND state <> 'cancelled' ORDER BY id
