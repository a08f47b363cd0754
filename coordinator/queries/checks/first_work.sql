-- If host $1 is new and another could check it: its newest interval that has anything to compare, and no check.
-- A complete stage will do only if it would run again.
SELECT (SELECT i.id FROM workers w JOIN intervals i ON i.worker_id = w.id
        JOIN campaigns c ON c.id = i.campaign_id JOIN series s ON s.id = c.series_id
        WHERE w.host = $1 AND i.roots + i.witnesses > 0 AND NOT EXISTS (SELECT FROM checks WHERE interval_id = i.id)
          AND (c.state IN ('running', 'stalled')
               OR c.state = 'complete' AND c.wish IS NULL AND s.wish = 'run' AND NOT s.is_spent
                  AND NOT EXISTS (SELECT FROM solved WHERE (series_id, k) = (s.id, c.k)))
        ORDER BY i.finished_at DESC LIMIT 1) AS interval
FROM progress.hosts WHERE host = $1 AND state = 'new' AND has_peers($1)
