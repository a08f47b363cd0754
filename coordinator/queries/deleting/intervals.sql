-- Removes up to $2 intervals of campaign $1.
DELETE FROM intervals
WHERE id = ANY (ARRAY(SELECT i.id FROM campaigns c, LATERAL (SELECT id FROM intervals WHERE campaign_id = c.id LIMIT $2) i
                      WHERE series_id = $1 LIMIT $2))
