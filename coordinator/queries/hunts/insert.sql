INSERT INTO hunts (series_id, ks, beyond, crumb, map, searcher, seed) VALUES ($1, $2, $3, $4, $5, $6, $7)
