-- The interval of stage $1 that holds the position $2.
SELECT id, cost FROM (SELECT * FROM intervals WHERE campaign_id = $1 AND start_at <= to_place($2) ORDER BY start_at DESC LIMIT 1) i
WHERE to_place($2) < end_at
