-- Drops every other sample of the older half of campaign $1, if it has more than $2.
DELETE FROM samples s
USING (SELECT at, row_number() OVER (ORDER BY at) AS n, count(*) OVER () AS total FROM samples WHERE series_id = $1) old
WHERE s.series_id = $1 AND s.at = old.at AND total > $2 AND n <= total / 2 AND n % 2 = 0
