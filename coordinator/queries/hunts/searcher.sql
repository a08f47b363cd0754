-- The name of the hunt that stage $1 belongs to.
SELECT searcher FROM hunts JOIN campaigns c USING (series_id) WHERE c.id = $1
