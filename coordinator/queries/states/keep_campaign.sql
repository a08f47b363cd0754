-- Campaign $1 is now in the state $2.
UPDATE series SET state = $2, ended_at = CASE WHEN $2::campaign_state IN ('stopped', 'cancelled', 'complete') THEN now() END WHERE id = $1
