SELECT id FROM units WHERE campaign_id IN (SELECT stages_of($1, $2)) AND worker_id IS NOT NULL
