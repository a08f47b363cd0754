UPDATE series SET stop_at_first = false WHERE id = $1
