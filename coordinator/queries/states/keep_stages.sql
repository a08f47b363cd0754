-- The stages $1 are now in the states $2.
UPDATE campaigns c SET state = new.state, ended_at = CASE WHEN new.state IN ('stopped', 'cancelled', 'complete') THEN now() END
FROM unnest($1::bigint[], $2::campaign_state[]) AS new (id, state) WHERE c.id = new.id
