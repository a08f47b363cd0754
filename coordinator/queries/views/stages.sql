-- The stages of series $1, or its stage $2, in the shape of the message cubes.v1.Campaign.
SELECT campaign_json(to_jsonb(p)) || jsonb_build_object(
           'search', brief_search_json(c), 'ks', ARRAY[c.k], 'stages', 1,
           'simd', (SELECT max(simd) FROM totals WHERE campaign_id = c.id)
       ) AS "campaign!: Json<v1::Campaign>"
FROM progress.campaigns p JOIN campaigns c ON c.name = p.campaign WHERE series_id = $1 AND id = coalesce($2, id) ORDER BY id
