-- A ledger may take hours to read. Its end can also wait in the socket while its reader is busy, and Postgres counts
-- that as idleness.
SELECT set_config('statement_timeout', '0', true) AS statement, set_config('idle_in_transaction_session_timeout', '10min', true) AS idle
