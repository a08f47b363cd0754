UPDATE hunts SET map = $2, is_exhausted = false WHERE series_id = $1
