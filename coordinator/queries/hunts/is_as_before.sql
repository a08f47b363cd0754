-- Whether hunt $1 still runs with the budget $2, $3 stages and the unsolved k in $4.
SELECT EXISTS (SELECT FROM series s JOIN hunts h ON h.series_id = s.id
               WHERE id = $1 AND state = 'running' AND budget IS NOT DISTINCT FROM $2
                 AND (SELECT count(*) FROM campaigns WHERE series_id = $1) = $3
                 AND NOT EXISTS (SELECT FROM solved WHERE series_id = $1 AND k = ANY ($4))) AS "same!"
