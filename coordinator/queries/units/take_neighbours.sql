-- Removes the waiting units that touch one of the stretches in $1, so that they can be joined to it.
-- Those with a history of their own stay apart.
DELETE FROM units
WHERE id IN (SELECT neighbour.id
             FROM jsonb_to_recordset($1) AS s (campaign_id bigint, start text, "end" text), LATERAL (
                 (SELECT id, end_at = to_place(s.start) AS touches FROM units
                  WHERE campaign_id = s.campaign_id AND run = 1 AND worker_id IS NULL AND NOT set_aside AND start_at < to_place(s.start)
                  ORDER BY start_at DESC LIMIT 1)
                 UNION ALL
                 SELECT id, true FROM units
                 WHERE campaign_id = s.campaign_id AND run = 1 AND worker_id IS NULL AND NOT set_aside AND start_at = to_place(s."end")
             ) neighbour WHERE touches)
  AND struck_by = '{}' AND NOT must_check
RETURNING campaign_id AS stage, kind, place_label(start_at) AS "start!: Place", place_label(end_at) AS "end!: Place", cost, must_check
