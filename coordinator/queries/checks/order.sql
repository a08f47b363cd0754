-- Has interval $1 searched again, unless that is ordered already. $2 says that this tests its host's first work.
-- Returns its stage.
WITH ordered AS (
    INSERT INTO checks (campaign_id, interval_id, worker_id, start_at, end_at)
    SELECT campaign_id, id, worker_id, start_at, end_at FROM intervals WHERE id = $1
    ON CONFLICT DO NOTHING RETURNING id, campaign_id, worker_id),
noted AS (UPDATE hosts SET first_check = x.id FROM ordered x JOIN workers w ON w.id = x.worker_id WHERE $2 AND name = w.host)
INSERT INTO units (campaign_id, kind, start_at, end_at, cost, check_id, run, avoid, avoid_hosts)
SELECT i.campaign_id, i.kind, i.start_at, i.end_at, i.cost, x.id, 2, ARRAY[w.id], ARRAY(SELECT w.host WHERE has_peers(w.host))
FROM ordered x, intervals i JOIN workers w ON w.id = i.worker_id WHERE i.id = $1
RETURNING campaign_id
