-- From each running series, the first unit that worker $1 may take: cross-checks, and then the smallest p, where
-- solutions are cheapest. It goes back to a unit that it has failed only if there is no other.
--
-- Earlier rounds come first. Within one, the stage that is furthest behind does, so that all advance together.
SELECT DISTINCT ON (s.id) s.id AS series, c.id AS "campaign_id!", s.served, s.priority, u.id AS "unit!",
       place_label(u.start_at) AS "start!: Place", place_label(u.end_at) AS "end!: Place",
       sum(t.waiting) OVER (PARTITION BY s.id) AS "waiting_cost!",
       pulse.speed AS fleet_speed, pulse.served AS level
FROM pulse, workers w, running_stages c JOIN series s ON s.id = c.series_id, LATERAL (
    (SELECT id, start_at, end_at, run, false AS is_struck FROM units
     WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND w.id <> ALL (avoid || struck_by) AND w.host <> ALL (avoid_hosts)
     ORDER BY run DESC, start_at LIMIT 1)
    UNION ALL
    (SELECT id, start_at, end_at, run, true FROM units
     WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND w.id <> ALL (avoid) AND w.host <> ALL (avoid_hosts)
     ORDER BY run DESC, start_at LIMIT 1)
    LIMIT 1) u,
    LATERAL (SELECT sum(waiting) AS waiting FROM totals WHERE campaign_id = c.id) t
WHERE w.id = $1 AND may_work_on(c.names, c.least_kernel, w.only_campaign, w.kernel_version)
ORDER BY s.id, u.is_struck, u.run DESC, c.round, t.waiting / greatest(c.cost, 1e-12) DESC, c.id
