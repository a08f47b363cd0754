-- The stages that share the campaign and the k of stage $1.
SELECT other.id FROM campaigns c JOIN campaigns other USING (k, series_id) WHERE c.id = $1
