-- Holds the fault $4 against the interval of stage $1 that starts at $2. An interval with an id above $3 is newer
-- than the audit's snapshot, so it is a second search of that ground, and innocent.
UPDATE intervals SET fault = coalesce(fault, $4) WHERE campaign_id = $1 AND start_at = to_place($2) AND id <= $3
