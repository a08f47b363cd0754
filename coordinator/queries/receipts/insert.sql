-- Stores the receipts $4, of the worths $5, if the worker with the key $1 holds lease $3 in stage $2.
INSERT INTO receipts (campaign_id, pair, worth)
SELECT u.campaign_id, pair, worth
FROM workers w JOIN units u ON u.worker_id = w.id, unnest($4::text[], $5::float8[]) AS sent (pair, worth)
WHERE w.key = $1 AND u.campaign_id = $2 AND u.lease = $3
ORDER BY pair ON CONFLICT DO NOTHING
