-- A query that was planned for a few stages may read whole tables, and Postgres would keep that plan for a minute.
ANALYZE (SKIP_LOCKED) campaigns (id, series_id, state, k), totals (campaign_id), units (campaign_id, worker_id, check_id, set_aside)
