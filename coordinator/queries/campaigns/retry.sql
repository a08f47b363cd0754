-- Queues again what is set aside in the stages $1.
UPDATE units SET set_aside = false, retry_at = NULL, struck_by = '{}' WHERE set_aside AND campaign_id = ANY ($1)
