SELECT count(*) AS "count!" FROM units JOIN campaigns c ON c.id = campaign_id WHERE series_id = $1 AND worker_id IS NOT NULL
