-- What the operator's hooks are still to be told. It outlasts the campaign that it is about.
CREATE TABLE news (
    id        bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    hook      text NOT NULL CHECK (hook IN ('solution', 'event')),
    -- For the hook's environment.
    variables jsonb NOT NULL,
    -- It is put off while a hook runs for it, and after a failure.
    due_at    timestamptz NOT NULL DEFAULT now(),
    failures  integer NOT NULL DEFAULT 0
);
CREATE INDEX ON news (hook, due_at, id);

CREATE FUNCTION solution_variables(campaign text, k bigint, x numeric, y numeric, z numeric) RETURNS jsonb LANGUAGE sql STABLE AS $$
    SELECT jsonb_build_object('CUBES_CAMPAIGN', campaign, 'CUBES_K', k::text, 'CUBES_X', x::text, 'CUBES_Y', y::text,
                              'CUBES_Z', z::text, 'CUBES_D', abs(x + y)::text)
$$;

CREATE FUNCTION event_variables(event text, campaign text, detail text) RETURNS jsonb LANGUAGE sql STABLE AS $$
    SELECT jsonb_build_object('CUBES_EVENT', event, 'CUBES_CAMPAIGN', campaign, 'CUBES_DETAIL', detail)
$$;

INSERT INTO news (hook, variables, due_at, failures)
SELECT 'solution', solution_variables(s.name, c.k, x, y, z), announce_at, announce_tries
FROM solutions f JOIN campaigns c ON c.id = f.campaign_id JOIN series s ON s.id = c.series_id WHERE announce_at IS NOT NULL
UNION ALL
SELECT 'event', event_variables(event, campaign, detail), announce_at, announce_tries FROM events WHERE announce_at IS NOT NULL
ORDER BY 3;

ALTER TABLE solutions DROP announce_at, DROP announce_tries;
DROP TABLE events;
