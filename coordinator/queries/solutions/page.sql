-- The first $4 solutions after the id $3 of campaign $1, or of its stage $2. They are stored under the ledger's lock, so
-- ids commit in order. Only a stage lists those that were published before its hunt.
SELECT f.id, (SELECT k FROM campaigns WHERE id = stage) AS "k!", x::text AS "x!", y::text AS "y!", z::text AS "z!"
FROM stages_of($1, $2) stage,
     LATERAL (SELECT * FROM solutions WHERE campaign_id = stage AND id > $3 AND ($2 IS NOT NULL OR NOT is_published) ORDER BY id LIMIT $4) f
ORDER BY f.id LIMIT $4
