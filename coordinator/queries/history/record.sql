-- Takes a sample of campaign $1, and notes its appetite while the sums are at hand.
WITH figures AS (SELECT id, ended_at, roots, cost_done, workers, cores, core_hours, expected_so_far, appetite FROM campaign_figures WHERE id = $1),
     weighed AS (UPDATE series s SET appetite = f.appetite FROM figures f WHERE s.id = f.id)
INSERT INTO samples (series_id, at, roots, cost, workers, cores, core_hours, chance)
SELECT id, coalesce(ended_at, now()), roots, cost_done, workers, cores, core_hours, chance_of(expected_so_far)
FROM figures ON CONFLICT DO NOTHING
