-- All that bears on the states of the campaigns $1. A stage that was replaced has no say.
SELECT s.id, s.state AS "state: CampaignState", s.wish AS "wish: Wish", s.is_spent,
       EXISTS (SELECT FROM hunts WHERE series_id = s.id AND NOT is_exhausted) AS "has_more_to_plan!",
       ARRAY(SELECT one FROM unnest(enum_range(s.state)) one
             WHERE (SELECT true FROM campaigns WHERE series_id = s.id AND state = one AND (state <> 'cancelled' OR NOT is_replaced)
                    ORDER BY round, id LIMIT 1)) AS "stages!: Vec<CampaignState>"
FROM series s WHERE s.id = ANY ($1)
