-- The pace of all the work so far. Until there is much of that, a core is taken to be the reference core.
SELECT least(greatest((coalesce(sum(cost), 0) + 600) / (coalesce(sum(core_seconds), 0) + 600), 0.05), 20) AS "pace!",
       (SELECT speed FROM pulse) AS "fleet_speed!"
FROM totals
