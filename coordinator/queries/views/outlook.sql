-- For each stage of series $1 that has a chance: how far it has come, and what it has still to spend and to yield.
SELECT f.core_hours AS "core_hours!", f.core_hours_left AS "core_hours_left!", f.reach AS "reach!",
       f.expected_so_far AS "expected_so_far!",
       f.cost_done / greatest(f.cost_done + f.cost_left, 1e-12) AS "share_done!", f.expected AS "expected!", c.yields
FROM stage_figures f JOIN campaigns c USING (id) WHERE c.series_id = $1 AND f.expected IS NOT NULL
