-- The stages of campaign $1, oldest first. One that was cancelled has searched all before its first gap.
SELECT id, round, search_json(c) AS "search!: Json<v1::Search>",
       CASE WHEN state = 'cancelled'
            THEN (SELECT place_label(start_at) FROM units WHERE campaign_id = c.id AND run = 1 ORDER BY start_at LIMIT 1)
       END AS "gap: Place"
FROM campaigns c WHERE series_id = $1 ORDER BY id
