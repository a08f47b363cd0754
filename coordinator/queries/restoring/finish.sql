-- Readies a ledger that was just loaded. The empty schema marks one, so that a restore that is cut short is finished by the
-- next coordinator.
DROP SCHEMA IF EXISTS restoring;

-- A worker from before the restore may have reported solutions that the backup lacks. Its checkpoints must not pass them.
UPDATE workers SET key = 'before a restore: ' || id WHERE barred_for IS NULL;

-- A backup holds no roles. This one may exist already, or may be beyond our rights to create.
DO $$
BEGIN
    BEGIN
        CREATE ROLE cubes_reader LOGIN;
        ALTER ROLE cubes_reader SET default_transaction_read_only = on;
        ALTER ROLE cubes_reader SET idle_in_transaction_session_timeout = '1min';
        ALTER ROLE cubes_reader SET jit = off;
    EXCEPTION WHEN duplicate_object OR unique_violation OR insufficient_privilege THEN
        NULL;
    END;
    IF EXISTS (SELECT FROM pg_roles WHERE rolname = 'cubes_reader') THEN
        GRANT USAGE ON SCHEMA progress TO cubes_reader;
        GRANT SELECT ON ALL TABLES IN SCHEMA progress TO cubes_reader;
    END IF;
END
$$;

ANALYZE;
