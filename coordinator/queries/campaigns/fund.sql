-- Gives campaign $1 a budget of $2 core-hours. A hunt may plan again, for any rest above $3 core-hours.
WITH hunt AS (UPDATE hunts SET crumb = $3, is_exhausted = false WHERE series_id = $1)
UPDATE series SET budget = $2, is_spent = false WHERE id = $1
