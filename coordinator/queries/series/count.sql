SELECT (SELECT count(*) FROM series) AS "series!", (SELECT count(*) FROM campaigns) AS "stages!"
