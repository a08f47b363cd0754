INSERT INTO samples (series_id, at, roots, cost, workers, cores, core_hours, chance)
SELECT s.id, coalesce(s.ended_at, now()), sum(roots), sum(cost_done), sum(workers), sum(cores), sum(core_hours),
       chance_of(sum(expected_so_far))
FROM stage_figures c JOIN series_states s ON s.id = c.series_id
WHERE s.id = ANY ($1) GROUP BY s.id, s.ended_at ON CONFLICT DO NOTHING
