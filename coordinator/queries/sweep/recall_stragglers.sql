-- If workers sit idle while a unit has over $1 seconds to run, asks for the rest of it back, to be cut among them.
WITH drained AS MATERIALIZED (
    SELECT id FROM running_stages c
    WHERE id = ANY (ARRAY(SELECT DISTINCT campaign_id FROM units WHERE worker_id IS NOT NULL))
      AND (SELECT id FROM units WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND run = 1 LIMIT 1) IS NULL
      AND EXISTS (SELECT FROM present_workers WHERE idle AND may_work_on(c.names, c.least_kernel, only_campaign, kernel_version)))
UPDATE units SET recalled = true
WHERE id IN (SELECT u.id FROM drained c JOIN units u ON u.campaign_id = c.id
             WHERE NOT recalled AND ending IS NULL AND cursor_at > start_at AND cost - cost_done > $1 * speed
               AND (run = 1 OR EXISTS (SELECT FROM present_workers w WHERE idle AND w.id <> ALL (avoid) AND w.host <> ALL (avoid_hosts)))
             FOR UPDATE OF u SKIP LOCKED)
