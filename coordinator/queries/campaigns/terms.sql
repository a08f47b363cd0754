SELECT priority, budget, stop_at_first FROM series WHERE id = $1
