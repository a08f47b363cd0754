-- The campaigns whose budgets will be spent if their workers go on for another $1 seconds, or to the ends of their units.
SELECT id, budget AS "budget!" FROM series s
WHERE CASE WHEN budget IS NOT NULL AND state = 'running' THEN
      3600 * budget <= (SELECT sum(core_seconds) FROM totals JOIN campaigns c ON c.id = campaign_id WHERE series_id = s.id)
                     + (SELECT coalesce(sum(core_seconds + CASE WHEN is_live(u) THEN threads * ahead ELSE 0 END), 0)
                        FROM units u JOIN campaigns c ON c.id = campaign_id, least($1::float8, (u.cost - cost_done) / greatest(speed, 1e-9)) ahead
                        WHERE series_id = s.id) END
