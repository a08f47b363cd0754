-- What is known against stage $1's intervals, and does not show in their tallies.
SELECT 'a suspect''s work is still being reopened' AS "fault!" WHERE EXISTS (SELECT FROM reopenings WHERE NOT done)
UNION ALL
SELECT fault FROM intervals WHERE campaign_id = $1 AND fault IS NOT NULL
UNION ALL
SELECT format('[%s, %s) is in dispute: have a third worker settle it, or reopen it', place_label(start_at), place_label(end_at))
FROM checks WHERE campaign_id = $1 AND state = 'disputed'
LIMIT 100
