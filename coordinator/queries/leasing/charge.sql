-- Campaign $1 has been served from the level $2 up to $3.
WITH levelled AS (UPDATE pulse SET served = $2)
UPDATE series SET served = $3 WHERE id = $1
