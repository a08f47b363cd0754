-- All that bears on the states of the stages $1.
--
-- None becomes complete while a suspect's work is being reopened, since some of its own may yet be.
SELECT c.id, c.name, c.series_id AS campaign, c.state AS "state: CampaignState",
       s.wish AS "wish: Wish", c.wish AS "own_wish: Wish", s.is_spent,
       (SELECT true FROM solved WHERE (series_id, k) = (c.series_id, c.k)) IS NOT NULL AS "is_solved!",
       (SELECT true FROM units WHERE campaign_id = c.id AND NOT set_aside ORDER BY campaign_id LIMIT 1) IS NOT NULL
           OR c.state <> 'complete' AND EXISTS (SELECT FROM reopenings WHERE NOT done) AS "has_work!",
       (SELECT true FROM units WHERE campaign_id = c.id AND set_aside LIMIT 1) IS NOT NULL AS "has_work_set_aside!"
FROM campaigns c JOIN series s ON s.id = c.series_id WHERE c.id = ANY ($1)
