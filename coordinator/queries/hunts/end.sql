UPDATE hunts SET state = 'complete' WHERE series_id = $1
