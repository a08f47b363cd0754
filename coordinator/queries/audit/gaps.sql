-- The first few units that stage $1 has yet to finish.
SELECT format('nothing covers [%s, %s)', place_label(start_at), place_label(end_at)) AS "fault!"
FROM units WHERE campaign_id = $1 AND run = 1 ORDER BY start_at LIMIT 10
