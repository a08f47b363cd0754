-- The names in use that start with $1.
SELECT name AS "name!" FROM (SELECT name FROM series UNION SELECT name FROM campaigns) used WHERE starts_with(name, $1)
