-- Every campaign, or the one named $1, in the shape of the message cubes.v1.Campaign.
SELECT campaign_json(to_jsonb(p)) || jsonb_build_object(
           'search', (SELECT brief_search_json(c) FROM campaigns c WHERE series_id = s.id ORDER BY series_id, id LIMIT 1)
       ) AS "campaign!: Json<v1::Campaign>"
FROM (SELECT * FROM progress.series WHERE campaign = coalesce($1, campaign) OFFSET 0) p,
     LATERAL (SELECT id FROM series WHERE name = p.campaign OFFSET 0) s
ORDER BY s.id DESC
