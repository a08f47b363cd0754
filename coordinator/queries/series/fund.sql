-- Gives series $1 a budget of $2 core-hours, if it still has the budget $3, so that a repeat adds nothing.
-- What had stopped for want of budget goes on, and a hunt plans again, for any rest above $4 core-hours.
WITH funded AS (UPDATE series SET budget = $2 WHERE id = $1 AND budget IN ($2, $3) RETURNING id),
stages AS (
    UPDATE campaigns SET state = 'running', ended_at = NULL
    WHERE series_id IN (TABLE funded) AND state = 'stopped' AND k NOT IN (SELECT k FROM solved WHERE series_id = $1)),
hunt AS (
    UPDATE hunts
    SET crumb = $4, state = CASE WHEN (SELECT state FROM series_states WHERE id = $1) = 'paused' AND state <> 'running'
                                 THEN 'paused' ELSE 'running' END::campaign_state
    WHERE series_id IN (TABLE funded))
SELECT EXISTS (TABLE funded) AS "funded!"
