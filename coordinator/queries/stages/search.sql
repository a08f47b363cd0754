SELECT search_json(c) AS "search!: Json<v1::Search>" FROM campaigns c WHERE id = $1
