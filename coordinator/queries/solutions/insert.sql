-- Stores the solutions $3 of stage $1, unless that was deleted, from the worker with the key $2. Returns those that
-- are new to its campaign.
WITH stored AS (
    INSERT INTO solutions (campaign_id, x, y, z, settles, is_published, worker_id, is_repeat)
    SELECT c.id, x, y, z, settles, is_published, (SELECT id FROM workers WHERE key = $2), is_repeat
    FROM campaigns c, jsonb_to_recordset($3) AS sent (x numeric, y numeric, z numeric, settles boolean, is_published boolean),
         LATERAL (SELECT count(*) > 0 OR sent.is_published AS is_repeat FROM campaigns other JOIN solutions f ON f.campaign_id = other.id
                  WHERE (other.k, other.series_id) = (c.k, c.series_id) AND (f.x, f.y, f.z) = (sent.x, sent.y, sent.z)) earlier
    WHERE c.id = $1
    ON CONFLICT DO NOTHING RETURNING x, y, z, settles, is_repeat, is_published),
queued AS (
    INSERT INTO news (hook, variables)
    SELECT 'solution', solution_variables(s.name, c.k, x, y, z) FROM stored, campaigns c JOIN series s ON s.id = c.series_id
    WHERE c.id = $1 AND NOT is_repeat),
noted AS (
    INSERT INTO finds (series_id, k, settles)
    SELECT series_id, k, bool_or(settles) FROM stored, campaigns WHERE id = $1 AND NOT is_published GROUP BY series_id, k
    ON CONFLICT (series_id, k) DO UPDATE SET settles = finds.settles OR excluded.settles)
SELECT concat_ws(' ', x, y, z) AS "cubed!" FROM stored WHERE NOT is_repeat
