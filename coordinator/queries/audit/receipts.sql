-- The $2 receipts of most worth in stage $1.
SELECT pair FROM receipts WHERE campaign_id = $1 ORDER BY worth DESC LIMIT $2
