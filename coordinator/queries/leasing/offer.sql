-- A unit for worker $1, on host $2 and with kernel version $3. It is from the first of the campaigns $4 that has one,
-- and if $5 is given from that stage. Cross-checks come first, and then the smallest p, where solutions are cheapest.
-- It goes back to a unit that the worker has failed only if there is no other.
--
-- Stages that were planned earlier come first. Of those planned together, the one that is furthest behind does, so that
-- all advance together. Only a thousand are compared, as many as a campaign has k, so more make a lease no slower.
SELECT campaign AS "campaign!", stage AS "stage!", unit AS "unit!", place_label(start_at) AS "start!: Place",
       place_label(end_at) AS "end!: Place", waiting_cost AS "waiting_cost!", (SELECT speed FROM pulse) AS "fleet_speed!"
FROM unnest($4::bigint[]) WITH ORDINALITY AS line (campaign, place), LATERAL (
    SELECT *, sum(waiting) OVER () AS waiting_cost FROM (
        SELECT c.id AS stage, c.round, c.cost, u.*, (SELECT sum(waiting) FROM totals WHERE campaign_id = c.id) AS waiting
        FROM (SELECT id, round, cost FROM campaigns
              WHERE series_id = campaign AND state = 'running' AND least_kernel <= greatest($3::bigint, 1) AND coalesce(id = $5, true)
              ORDER BY round, id) c, LATERAL (
            (SELECT id AS unit, start_at, end_at, run, false AS is_struck FROM units
             WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND $1 <> ALL (avoid || struck_by) AND $2 <> ALL (avoid_hosts)
             ORDER BY run DESC, start_at LIMIT 1)
            UNION ALL
            (SELECT id, start_at, end_at, run, true FROM units
             WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND $1 <> ALL (avoid) AND $2 <> ALL (avoid_hosts)
             ORDER BY run DESC, start_at LIMIT 1)
            LIMIT 1) u
        ORDER BY round, id LIMIT 1000) front
    ORDER BY is_struck, run DESC, round, waiting / greatest(cost, 1e-12) DESC, stage LIMIT 1) offer
ORDER BY place LIMIT 1
