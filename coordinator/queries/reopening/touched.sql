-- The first $6 intervals, with ids above $4 and up to $5, in which kernel version $1, host $2 or worker $3
-- had a part: its own, those that it disputed or was deciding, and those that it merely confirmed.
SELECT i.id, i.cost, own.is_suspect AS "own!", x.state AS "checked?: CheckState"
FROM intervals i
CROSS JOIN LATERAL (SELECT (kernel_version = $1 OR host = $2 OR id = $3) IS TRUE AS is_suspect FROM workers WHERE id = i.worker_id) own
LEFT JOIN checks x ON x.interval_id = i.id AND x.interval_id > $4 AND x.interval_id <= $5
WHERE i.id > $4 AND i.id <= $5
  AND (own.is_suspect OR x.id IS NOT NULL AND EXISTS (
           SELECT FROM reruns r JOIN workers w ON w.id = r.worker_id
           WHERE r.check_id = x.id AND (w.kernel_version = $1 OR w.host = $2 OR w.id = $3)
             AND CASE WHEN x.state = 'disputed' THEN true
                      WHEN x.state IN ('pending', 'agreed') THEN r.run = 2
                      WHEN x.state = 'upheld' THEN r.run = 3 END))
ORDER BY i.id LIMIT $6
