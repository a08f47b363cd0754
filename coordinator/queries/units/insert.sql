-- Queues the stretches in $1.
INSERT INTO units (campaign_id, kind, start_at, end_at, cost, must_check)
SELECT campaign_id, kind, to_place(start), to_place("end"), cost, must_check
FROM jsonb_to_recordset($1) AS stretch (campaign_id bigint, kind text, start text, "end" text, cost float8, must_check boolean)
