-- Removes the intervals $1. Those that are also in $2 are to be cross-checked when they have been searched again.
-- The stages that replaced a cancelled one may have left that ground out, so it no longer counts as replaced.
WITH taken AS (DELETE FROM intervals WHERE id = ANY ($1) RETURNING id, campaign_id, kind, start_at, end_at, cost),
     doubted AS (UPDATE campaigns SET is_replaced = false WHERE is_replaced AND id IN (SELECT campaign_id FROM taken))
SELECT campaign_id AS stage, kind, place_label(start_at) AS "start!: Place", place_label(end_at) AS "end!: Place", cost,
       id = ANY ($2) AS "must_check!"
FROM taken
