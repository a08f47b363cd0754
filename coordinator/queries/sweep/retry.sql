UPDATE units SET set_aside = false, retry_at = NULL WHERE id = ANY ($1) AND set_aside RETURNING campaign_id
