-- The stage whose witnesses have changed most since they were last compared, if by $1 and a twentieth at least.
SELECT c.id, c.name, t.witnesses::text AS "basis!"
FROM campaigns c LEFT JOIN comparisons x ON x.campaign_id = c.id,
     LATERAL (SELECT sum(witnesses) AS witnesses, sum(unwitnessed) AS unwitnessed FROM totals WHERE campaign_id = c.id) t,
     LATERAL (SELECT abs(t.witnesses - coalesce(x.basis, 0)) AS news) n
WHERE t.unwitnessed = 0 AND c.state <> 'cancelled'
  AND (news >= $1::bigint + coalesce(x.basis, 0) / 20 OR news > 0 AND (c.state = 'complete' OR NOT x.is_plausible))
ORDER BY news DESC LIMIT 1
