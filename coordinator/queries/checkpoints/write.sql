-- The fenced write, for a batch $1 of checkpoints of different leases. $2 and $3 are the present terms.
--
-- A lease past its time is honoured until a sweep ends it, since until then nobody else has the unit. A
-- checkpoint that is no further on than the stored one changes no tally. Terms only grow within a lease,
-- because its worker may not hear of the change.
WITH held AS (
    SELECT sent.*, u.*, coalesce(to_place(sent.cursor) > u.end_at, false) AS overshoots,
           coalesce(to_place(sent.cursor) > u.cursor_at AND to_place(sent.cursor) <= u.end_at, false) AS moves
    FROM jsonb_to_recordset($1) AS sent (
             worker_key text, campaign_id bigint, lease bigint, ending ending, failure text, cursor text, primes numeric,
             roots numeric, digest numeric, witnesses numeric, witness_hash numeric, kept text[], witnessed boolean,
             found bigint, cost float8, seconds float8, core_seconds float8),
         LATERAL (SELECT u.id, u.cursor_at, u.end_at, w.threads FROM workers w JOIN units u ON u.worker_id = w.id
                  WHERE w.key = sent.worker_key AND u.lease = sent.lease AND u.campaign_id = sent.campaign_id AND u.ending IS NULL
                  FOR UPDATE OF u) u)
UPDATE units u
SET renewed_at = now(), term = greatest(u.term, make_interval(secs => $2)), quiet = greatest(u.quiet, make_interval(secs => $3)),
    expires_at = clock_timestamp() + greatest(u.term, make_interval(secs => $2)),
    still = CASE WHEN h.moves THEN '0' ELSE u.still + least(now() - u.renewed_at, u.quiet) END,
    ending = CASE WHEN h.overshoots THEN NULL WHEN to_place(h.cursor) = u.end_at THEN coalesce(h.ending, 'released') ELSE h.ending END,
    last_failure = coalesce(h.failure, u.last_failure),
    core_seconds = greatest(u.core_seconds, coalesce(h.core_seconds, CASE WHEN h.moves THEN h.seconds * h.threads END)),
    (cursor_at, primes, roots, digest, witnesses, witness_hash, kept, witnessed, found, cost_done, speed) = (
        SELECT to_place(h.cursor), h.primes, h.roots, h.digest, h.witnesses, h.witness_hash, h.kept, h.witnessed, h.found,
               least(h.cost, u.cost), CASE WHEN h.seconds >= 1 THEN h.cost / h.seconds ELSE u.speed END
        WHERE h.moves
        UNION ALL
        SELECT u.cursor_at, u.primes, u.roots, u.digest, u.witnesses, u.witness_hash, u.kept, u.witnessed, u.found,
               u.cost_done, u.speed
        WHERE NOT h.moves)
FROM held h WHERE u.id = h.id
RETURNING u.id AS unit, u.lease AS "lease!", h.overshoots AS "overshoots!", u.ending IS NOT NULL AS "ended!",
          u.recalled OR (SELECT state <> 'running' FROM campaigns WHERE id = u.campaign_id) AS "wanted_back!"
