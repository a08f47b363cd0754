-- Once stage $1 is all searched, drops the receipts that are worth less than a $2th of it.
DELETE FROM receipts
WHERE campaign_id = $1 AND NOT EXISTS (SELECT FROM units WHERE campaign_id = $1 AND run = 1)
  AND worth < (SELECT sum(cost) / $2 FROM totals WHERE campaign_id = $1)
