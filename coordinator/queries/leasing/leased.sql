SELECT u.id FROM units u JOIN campaigns c ON c.id = u.campaign_id
WHERE series_id = $1 AND c.id = coalesce($2, c.id) AND worker_id IS NOT NULL
