-- The first $4 solutions after the id $3 of series $1, or of its stage $2. They are stored under the ledger's lock, so
-- ids commit in order.
SELECT f.id, k, x::text AS "x!", y::text AS "y!", z::text AS "z!"
FROM campaigns c, LATERAL (SELECT * FROM solutions WHERE campaign_id = c.id AND id > $3 ORDER BY id LIMIT $4) f
WHERE series_id = $1 AND c.id = coalesce($2, c.id) ORDER BY f.id LIMIT $4
