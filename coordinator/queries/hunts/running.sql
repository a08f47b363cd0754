-- Each hunt that may plan more, with the cost that waits in it. It has scouted if it is timed, and its only round
-- takes less than half of its budget.
SELECT s.id AS "id!", s.name AS "name!", pulse.speed AS fleet_speed,
       (SELECT coalesce(sum(waiting), 0) FROM totals JOIN campaigns c ON c.id = campaign_id
        WHERE c.series_id = s.id AND c.state IN ('running', 'paused')) AS "waiting!",
       (SELECT timings > 0 AND max(round) = 1 AND sum(cost) < 1800 * budget * timed_pace FROM campaigns WHERE series_id = s.id)
           IS TRUE AS "has_scouted!"
FROM planning_hunts s, pulse ORDER BY s.id
