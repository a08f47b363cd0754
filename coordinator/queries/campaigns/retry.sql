-- Queues again what is set aside in series $1, or in its stage $2.
UPDATE units SET set_aside = false, retry_at = NULL, struck_by = '{}'
WHERE set_aside AND campaign_id IN (SELECT id FROM campaigns WHERE series_id = $1 AND id = coalesce($2, id))
