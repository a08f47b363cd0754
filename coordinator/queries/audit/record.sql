INSERT INTO audits (campaign_id, faults, intervals, recounted, ledger_sha256, was_early) VALUES ($1, $2, $3, $4, $5, $6)
RETURNING to_char(at AT TIME ZONE 'UTC', 'YYYY-MM-DD"T"HH24:MI:SS"Z"') AS "at!"
