-- What the name $1 stands for: a whole campaign, or else one of its stages.
SELECT s.id AS "campaign!", s.name AS "campaign_name!", stage, h.series_id IS NOT NULL AS "is_hunt!",
       coalesce(k, (SELECT k FROM campaigns WHERE series_id = s.id ORDER BY series_id, id LIMIT 1)) AS "first_k!",
       named.state AS "state!: CampaignState", s.wish AS "wish!: Wish"
FROM (SELECT id, NULL::bigint AS stage, NULL::bigint AS k, state FROM series WHERE name = $1
      UNION ALL
      SELECT series_id, id, k, state FROM campaigns WHERE name = $1 LIMIT 1) named
JOIN series s USING (id) LEFT JOIN hunts h ON h.series_id = s.id
