-- Replaces the forecast of hunt $1: each k in $2 has its share in $3 and its yield in $4.
WITH dropped AS (DELETE FROM forecasts WHERE series_id = $1 AND k <> ALL ($2))
INSERT INTO forecasts SELECT $1, * FROM unnest($2::bigint[], $3::float8[], $4::float8[])
ON CONFLICT (series_id, k) DO UPDATE SET share = excluded.share, yield = excluded.yield
