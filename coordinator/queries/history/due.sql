-- The campaigns with no sample in the last $1 seconds that run, or were paused and have not yet been seen at rest. Also those
-- that have ended since their last sample.
SELECT id FROM series s LEFT JOIN LATERAL (SELECT at, cores FROM samples WHERE series_id = s.id ORDER BY at DESC LIMIT 1) latest ON true,
     coalesce(latest.at, '-infinity') sampled_at
WHERE (state = 'running' OR ended_at IS NULL AND latest.cores > 0) AND sampled_at < now() - make_interval(secs => $1) OR sampled_at < ended_at
