-- Stage $1 in the shape of the message cubes.v1.Campaign, with its table. Nothing here reads the other stages of its
-- campaign, so it has no time left, and what it still needs is by the timed pace.
SELECT campaign_json(to_jsonb(p)) || jsonb_build_object(
           'search', search_json(c), 'ks', ARRAY[c.k], 'stages', 1, 'priority', s.priority, 'budget', s.budget,
           'core_hours_left', cost_wanted / s.timed_pace / 3600
       ) AS "stage!: Json<v1::Campaign>"
FROM stage_sums p JOIN campaigns c USING (id) JOIN series s ON s.id = c.series_id WHERE p.id = $1
