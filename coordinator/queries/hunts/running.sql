-- Each hunt that may plan more, with the cost that waits in it. It has scouted if it is timed, and its only round
-- takes less than half of its budget.
SELECT h.series_id AS series, pulse.speed AS fleet_speed,
       (SELECT coalesce(sum(waiting), 0) FROM totals JOIN campaigns c ON c.id = campaign_id
        WHERE c.series_id = s.id AND c.state IN ('running', 'paused')) AS "waiting!",
       (SELECT timings > 0 AND max(round) = 1 AND sum(cost) < 1800 * budget * timed_pace FROM campaigns WHERE series_id = s.id)
           IS TRUE AS "has_scouted!"
FROM hunts h JOIN series s ON s.id = h.series_id, pulse WHERE state = 'running' ORDER BY s.id
