-- Stage $1's intervals, in order.
SELECT i.id, place_label(start_at) AS "start!: Place", place_label(end_at) AS "end!: Place", found, i.kernel_version, host,
       tally_json(primes, roots, digest, witnesses, witness_hash, kept, witnessed) AS "tally!: Json<v1::Tally>"
FROM intervals i JOIN workers w ON w.id = i.worker_id WHERE campaign_id = $1 ORDER BY start_at
