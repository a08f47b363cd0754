-- The lease on unit $1, if it has ended. Nothing changes such a row without the ledger's lock.
SELECT u.campaign_id AS stage, u.check_id, u.must_check, u.ending AS "ending!: Ending", u.struck_by, w.id AS worker, w.host, w.failures,
       u.cursor_at > u.start_at AS "moved!", u.cursor_at = u.end_at AS "finished!"
FROM units u JOIN workers w ON w.id = u.worker_id WHERE u.id = $1 AND u.ending IS NOT NULL
