INSERT INTO series (name, priority, budget, stop_at_first, timed_pace) VALUES ($1, $2, $3, $4, $5) RETURNING id
