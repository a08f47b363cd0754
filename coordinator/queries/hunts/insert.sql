INSERT INTO hunts (series_id, ks, beyond, crumb) VALUES ($1, $2, $3, $4)
