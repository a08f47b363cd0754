-- Whether hunt $1 still plans, with no more budget than $2 and with the k in $3 unsolved.
SELECT EXISTS (SELECT FROM planning_hunts WHERE id = $1 AND (budget > $2) IS NOT TRUE
               AND NOT EXISTS (SELECT FROM solved WHERE series_id = $1 AND k = ANY ($3))) AS "same!"
