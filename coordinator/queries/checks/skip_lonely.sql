-- Lets a stage end without the second runs that no present worker may do. A dispute is never skipped,
-- and nothing is just after an outage, when every worker seems absent. Returns those stages.
WITH ending AS MATERIALIZED (
    SELECT id, names, least_kernel FROM running_stages c
    WHERE id = ANY (ARRAY(SELECT DISTINCT campaign_id FROM units WHERE check_id IS NOT NULL))
      AND now() > (SELECT grace_until FROM pulse)
      AND (SELECT id FROM units WHERE campaign_id = c.id AND (run = 1 OR worker_id IS NOT NULL) LIMIT 1) IS NULL),
lonely AS (
    UPDATE checks SET state = 'skipped'
    WHERE id IN (SELECT check_id FROM ending c JOIN units u ON u.campaign_id = c.id
                 WHERE u.run = 2 AND NOT u.set_aside
                   AND NOT EXISTS (SELECT FROM present_workers w
                                   WHERE w.id <> ALL (u.avoid) AND w.host <> ALL (u.avoid_hosts)
                                     AND may_work_on(c.names, c.least_kernel, w.only_campaign, w.kernel_version)))
    RETURNING id)
DELETE FROM units WHERE check_id IN (SELECT id FROM lonely) RETURNING campaign_id
