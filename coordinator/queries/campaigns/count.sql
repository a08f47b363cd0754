SELECT (SELECT count(*) FROM series) AS "campaigns!", (SELECT count(*) FROM campaigns) AS "stages!"
