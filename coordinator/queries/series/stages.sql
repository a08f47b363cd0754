SELECT round, search_json(c) AS "search!: Json<v1::Search>" FROM campaigns c WHERE series_id = $1 ORDER BY id
