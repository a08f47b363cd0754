-- Every series, or the one named $1, in the shape of the message cubes.v1.Campaign.
SELECT campaign_json(to_jsonb(p)) || jsonb_build_object(
           'search', (SELECT brief_search_json(c) FROM campaigns c WHERE series_id = s.id ORDER BY id LIMIT 1),
           'simd', (SELECT max(simd) FROM totals t JOIN campaigns c ON c.id = t.campaign_id WHERE series_id = s.id)
       ) AS "campaign!: Json<v1::Campaign>"
FROM progress.series p JOIN series s ON s.name = p.campaign WHERE campaign = coalesce($1, campaign) ORDER BY s.id DESC
