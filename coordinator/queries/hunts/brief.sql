SELECT ks, beyond, map, searcher, seed FROM hunts WHERE series_id = $1
