-- Each stage that there is, or was, for one of the k in $1 or for its mirror. Oldest first.
SELECT id, series_id AS "campaign!", search_json(c) AS "search!: Json<v1::Search>", gaps_of(id) AS "gaps!", state <> 'cancelled' AS "goes_on!"
FROM campaigns c WHERE abs(k) = ANY ($1)
UNION ALL
SELECT NULL, series_id, search, gaps, false FROM deleted_stages WHERE abs(k) = ANY ($1)
ORDER BY id
