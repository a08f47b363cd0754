-- The sum of stage $1's intervals, as the progress views have it.
SELECT tally_json(sum(primes), sum(roots), sum(digest), sum(witnesses), sum(witness_hash), '{}', sum(unwitnessed) = 0)
       AS "tally!: Json<v1::Tally>"
FROM totals WHERE campaign_id = $1
