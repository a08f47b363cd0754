-- Stores the solutions $3 of campaign $1, unless that was deleted, from the worker with the key $2. Returns the new ones.
INSERT INTO solutions (campaign_id, x, y, z, settles, worker_id)
SELECT c.id, x, y, z, settles, (SELECT id FROM workers WHERE key = $2)
FROM campaigns c, jsonb_to_recordset($3) AS sent (x numeric, y numeric, z numeric, settles boolean) WHERE c.id = $1
ON CONFLICT DO NOTHING RETURNING concat_ws(' ', x, y, z) AS "cubed!"
