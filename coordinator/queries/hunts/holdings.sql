-- Each stage that there is, or was, for one of the k in $1 or for its mirror. One that is stopped goes on
-- only if it is extended, so it holds what it has left only against its own campaign, $2.
SELECT id AS "id?", series_id AS "campaign!", search_json(c) AS "search!: Json<v1::Search>", gaps_of(id) AS "gaps!",
       state <> 'cancelled' AND (state <> 'stopped' OR series_id IS NOT DISTINCT FROM $2) AS "goes_on!"
FROM campaigns c WHERE abs(k) = ANY ($1)
UNION ALL
SELECT NULL, series_id, search, gaps, false FROM deleted_stages WHERE abs(k) = ANY ($1)
