-- Drops every other sample of the older half, for each of the series $1 that has more than $2.
DELETE FROM samples s
USING (SELECT series_id, at, row_number() OVER (PARTITION BY series_id ORDER BY at) AS n,
              count(*) OVER (PARTITION BY series_id) AS total
       FROM samples WHERE series_id = ANY ($1)) old
WHERE (s.series_id, s.at) = (old.series_id, old.at) AND total > $2 AND n <= total / 2 AND n % 2 = 0
