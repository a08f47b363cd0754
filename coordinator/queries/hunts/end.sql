UPDATE hunts SET is_exhausted = true WHERE series_id = $1
