-- Takes the pace $2, which a worker timed on stage $1, into the mean.
UPDATE series SET timed_pace = (timings * timed_pace + $2) / (timings + 1), timings = timings + 1
WHERE id = (SELECT series_id FROM campaigns WHERE id = $1) AND timings < 1000
