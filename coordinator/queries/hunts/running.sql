-- Each hunt that may plan more, with the cost that waits in it.
SELECT series_id AS series, pulse.speed AS fleet_speed,
       (SELECT coalesce(sum(waiting), 0) FROM totals JOIN campaigns c ON c.id = campaign_id
        WHERE c.series_id = h.series_id AND c.state IN ('running', 'paused')) AS "waiting!"
FROM hunts h, pulse WHERE state = 'running' ORDER BY series_id
