-- Claims a solution to announce. It comes up again after $1 seconds, until it has had $2 tries.
UPDATE solutions f
SET announce_tries = announce_tries + 1, announce_at = CASE WHEN announce_tries + 1 < $2 THEN now() + make_interval(secs => $1) END
FROM campaigns c JOIN series s ON s.id = c.series_id
WHERE c.id = f.campaign_id
  AND f.id = (SELECT id FROM solutions WHERE announce_at <= now() ORDER BY announce_at LIMIT 1 FOR UPDATE SKIP LOCKED)
RETURNING f.id, json_build_object('CUBES_CAMPAIGN', s.name, 'CUBES_K', c.k::text, 'CUBES_X', x::text, 'CUBES_Y', y::text,
                                  'CUBES_Z', z::text, 'CUBES_D', abs(x + y)::text) AS "variables!: Variables"
