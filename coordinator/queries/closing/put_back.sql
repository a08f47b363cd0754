-- Unit $1 waits again from its cursor on, with the strikes $2. If $3 is given, it is set aside for that many leases.
UPDATE units
SET struck_by = $2, set_aside = $3::float8 IS NOT NULL, retry_at = now() + $3 * term,
    start_at = cursor_at, cost = greatest(cost - cost_done, 0),
    worker_id = NULL, lease = NULL, expires_at = NULL, cursor_at = NULL, ending = NULL, recalled = false, speed = 0,
    primes = 0, roots = 0, digest = 0, witnesses = 0, witness_hash = 0, kept = '{}', found = 0, cost_done = 0, core_seconds = 0
WHERE id = $1 RETURNING last_failure
