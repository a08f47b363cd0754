-- The stages of campaign $1, or its stage $2, in the shape of the message cubes.v1.Campaign.
SELECT campaign_json(to_jsonb(p)) || jsonb_build_object(
           'search', (SELECT brief_search_json(c) FROM campaigns c WHERE c.id = p.id), 'ks', ARRAY[k], 'stages', 1
       ) AS "campaign!: Json<v1::Campaign>"
FROM stage_figures p WHERE series_id = $1 AND id = coalesce($2, id) ORDER BY id
