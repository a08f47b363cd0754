-- The ledger. At every commit, a campaign's intervals and its units (cross-checks aside) tile its region.

-- A position: its factors, then 0, then |z|. Arrays compare in dictionary order, as positions do.
CREATE DOMAIN place AS numeric[];

CREATE FUNCTION to_place(label text) RETURNS place LANGUAGE sql IMMUTABLE STRICT AS $$
    SELECT (array_remove(string_to_array(split_part(label, '@', 1), '*')::numeric[], 1)
            || ARRAY[0, coalesce(nullif(split_part(label, '@', 2), ''), '0')::numeric])::place
$$;

-- Stable, as array_to_string is, so that the planner can inline it.
CREATE FUNCTION place_label(at place) RETURNS text LANGUAGE sql STABLE AS $$
    SELECT CASE WHEN at[1] = 0 THEN '1' WHEN cardinality(at) = 3 THEN at[1]::text
                ELSE array_to_string(at[1:cardinality(at) - 2], '*') END
           || CASE WHEN at[cardinality(at)] = 0 THEN '' ELSE '@' || at[cardinality(at)]::text END
$$;

CREATE TABLE campaigns (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    name          text NOT NULL UNIQUE,
    k             bigint NOT NULL,
    zmax          numeric NOT NULL,
    dmax          numeric,
    pmin          numeric,
    pmax          numeric,
    beyond        text,
    priority      integer NOT NULL CONSTRAINT priority_in_range CHECK (priority BETWEEN 1 AND 1000),
    stop_at_first boolean NOT NULL,
    state         text NOT NULL DEFAULT 'running'
                  CONSTRAINT known_state CHECK (state IN ('running', 'paused', 'stopped', 'cancelled', 'complete')),
    -- Cost leased, divided by priority. The campaign with the least is served next.
    served        double precision NOT NULL,
    -- The solutions that the region should hold. Null if no density is known for k.
    expected      double precision,
    created_at    timestamptz NOT NULL DEFAULT now(),
    ended_at      timestamptz
);

CREATE TABLE workers (
    id                bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    key               text NOT NULL UNIQUE,
    host              text NOT NULL,
    slurm_job         text,
    slurm_array_index text,
    threads           integer NOT NULL,
    simd              text NOT NULL,
    kernel_version    bigint NOT NULL,
    only_campaign     text,
    speed             double precision NOT NULL,
    -- Of its newest request for a lease.
    serial            bigint NOT NULL,
    started_at        timestamptz NOT NULL DEFAULT now(),
    -- Checkpoints do not move this: see units.renewed_at.
    seen_at           timestamptz NOT NULL DEFAULT now(),
    gone              boolean NOT NULL DEFAULT false,
    barred_for        text
);
CREATE INDEX ON workers (seen_at);
CREATE INDEX ON workers (id) WHERE barred_for IS NOT NULL;

CREATE TABLE barred_kernels (version bigint PRIMARY KEY);

-- What one worker searched under one lease.
CREATE TABLE intervals (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id    bigint NOT NULL REFERENCES campaigns,
    kind           text NOT NULL,
    start_at       place NOT NULL,
    end_at         place NOT NULL CONSTRAINT interval_not_empty CHECK (start_at < end_at),
    primes         numeric NOT NULL,
    roots          numeric NOT NULL,
    digest         numeric NOT NULL,
    found          bigint NOT NULL,
    cost           double precision NOT NULL,
    expected       double precision NOT NULL,
    worker_id      bigint NOT NULL REFERENCES workers,
    kernel_version bigint NOT NULL,
    finished_at    timestamptz NOT NULL DEFAULT now(),
    CONSTRAINT searched_once UNIQUE (campaign_id, start_at)
);
CREATE INDEX ON intervals (worker_id);

-- An interval that is searched a second time, and a third if those two differ.
CREATE TABLE checks (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id bigint NOT NULL REFERENCES campaigns,
    -- No foreign key: the record outlives an interval that is reopened.
    interval_id bigint NOT NULL UNIQUE,
    worker_id   bigint NOT NULL REFERENCES workers,
    start_at    place NOT NULL,
    end_at      place NOT NULL,
    state       text NOT NULL DEFAULT 'pending' CONSTRAINT known_state
                CHECK (state IN ('pending', 'agreed', 'disputed', 'upheld', 'overturned', 'unsettled', 'skipped', 'void')),
    mismatch_at timestamptz
);
CREATE INDEX ON checks (campaign_id, state);
CREATE INDEX ON checks (campaign_id) WHERE mismatch_at IS NOT NULL;

-- The pieces of a check's second and third runs. A run has several if its leases were cut short.
CREATE TABLE reruns (
    check_id       bigint NOT NULL REFERENCES checks,
    run            integer NOT NULL CONSTRAINT second_or_third CHECK (run IN (2, 3)),
    worker_id      bigint NOT NULL REFERENCES workers,
    kernel_version bigint NOT NULL,
    primes         numeric NOT NULL,
    roots          numeric NOT NULL,
    digest         numeric NOT NULL,
    found          bigint NOT NULL
);
CREATE INDEX ON reruns (check_id);
CREATE INDEX ON reruns (worker_id);

CREATE SEQUENCE leases;

-- Work that is not finished. A campaign starts with one of each kind, and leases are cut from their fronts.
-- So the table stays about as small as the number of workers.
CREATE TABLE units (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id  bigint NOT NULL REFERENCES campaigns,
    kind         text NOT NULL CONSTRAINT known_kind CHECK (kind IN ('smooth', 'large-prime')),
    start_at     place NOT NULL,
    end_at       place NOT NULL CONSTRAINT unit_not_empty CHECK (start_at < end_at),
    cost         double precision NOT NULL,
    expected     double precision NOT NULL DEFAULT 0,
    -- For a cross-check: which one, which run, and who may not do it.
    check_id     bigint REFERENCES checks,
    run          integer NOT NULL DEFAULT 1,
    avoid        bigint[] NOT NULL DEFAULT '{}',
    -- Whether its intervals are cross-checked whatever the share.
    must_check   boolean NOT NULL DEFAULT false,
    strikes      integer NOT NULL DEFAULT 0,
    set_aside    boolean NOT NULL DEFAULT false,
    last_failure text,
    -- The lease, and all that was reported under it. No column that a checkpoint writes has an index.
    worker_id    bigint REFERENCES workers,
    lease        bigint,
    serial       bigint,
    leased_at    timestamptz,
    renewed_at   timestamptz,
    expires_at   timestamptz,
    recalled     boolean NOT NULL DEFAULT false,
    speed        double precision NOT NULL DEFAULT 0,
    cursor_at    place,
    primes       numeric NOT NULL DEFAULT 0,
    roots        numeric NOT NULL DEFAULT 0,
    digest       numeric NOT NULL DEFAULT 0,
    found        bigint NOT NULL DEFAULT 0,
    cost_done    double precision NOT NULL DEFAULT 0,
    core_seconds double precision NOT NULL DEFAULT 0,
    CONSTRAINT whole_lease CHECK (num_nulls(worker_id, lease, expires_at, cursor_at) IN (0, 4)),
    CONSTRAINT cursor_within_unit CHECK (cursor_at BETWEEN start_at AND end_at)
) WITH (fillfactor = 70, autovacuum_vacuum_scale_factor = 0.05);
CREATE UNIQUE INDEX one_lease_a_worker ON units (worker_id) WHERE worker_id IS NOT NULL;
CREATE INDEX waiting_units ON units (campaign_id, run DESC, start_at) WHERE worker_id IS NULL AND NOT set_aside;
CREATE INDEX ON units (campaign_id);

CREATE TABLE solutions (
    id             bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id    bigint NOT NULL REFERENCES campaigns,
    x              numeric NOT NULL,
    y              numeric NOT NULL,
    z              numeric NOT NULL,
    worker_id      bigint REFERENCES workers,
    found_at       timestamptz NOT NULL DEFAULT now(),
    -- When --on-solution is next due for it. Null once that has succeeded, or has been given up.
    announce_at    timestamptz DEFAULT now(),
    announce_tries integer NOT NULL DEFAULT 0,
    UNIQUE (campaign_id, x, y, z)
);
CREATE INDEX ON solutions (campaign_id, id);
CREATE INDEX ON solutions (announce_at) WHERE announce_at IS NOT NULL;

-- The sums over a campaign's intervals of one kind, so that no view has to read those.
CREATE TABLE totals (
    campaign_id  bigint REFERENCES campaigns,
    kind         text,
    start_at     place NOT NULL,
    end_at       place NOT NULL,
    intervals    bigint NOT NULL DEFAULT 0,
    primes       numeric NOT NULL DEFAULT 0,
    roots        numeric NOT NULL DEFAULT 0,
    digest       numeric NOT NULL DEFAULT 0,
    cost         double precision NOT NULL DEFAULT 0,
    expected     double precision NOT NULL DEFAULT 0,
    -- All that was spent, on cross-checks and on work later reopened too.
    core_seconds double precision NOT NULL DEFAULT 0,
    simd         text,
    PRIMARY KEY (campaign_id, kind)
) WITH (fillfactor = 20);

CREATE FUNCTION add_to_totals() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    sign integer := TG_ARGV[0];
BEGIN
    UPDATE totals t
    SET intervals = t.intervals + sign * c.intervals, primes = t.primes + sign * c.primes,
        roots = t.roots + sign * c.roots, digest = t.digest + sign * c.digest,
        cost = greatest(t.cost + sign * c.cost, 0), expected = greatest(t.expected + sign * c.expected, 0)
    FROM (SELECT campaign_id, kind, count(*) AS intervals, sum(primes) AS primes, sum(roots) AS roots,
                 sum(digest) AS digest, sum(cost) AS cost, sum(expected) AS expected
          FROM changed GROUP BY campaign_id, kind) c
    WHERE (t.campaign_id, t.kind) = (c.campaign_id, c.kind);
    RETURN NULL;
END
$$;
CREATE TRIGGER finished AFTER INSERT ON intervals REFERENCING NEW TABLE AS changed
    FOR EACH STATEMENT EXECUTE FUNCTION add_to_totals('1');
CREATE TRIGGER reopened AFTER DELETE ON intervals REFERENCING OLD TABLE AS changed
    FOR EACH STATEMENT EXECUTE FUNCTION add_to_totals('-1');

-- Running totals over time. Dropping a row only merges two periods, which is how history is rolled up.
CREATE TABLE samples (
    campaign_id bigint REFERENCES campaigns,
    at          timestamptz DEFAULT now(),
    roots       numeric NOT NULL,
    cost        double precision NOT NULL,
    workers     bigint NOT NULL,
    PRIMARY KEY (campaign_id, at)
);

CREATE TABLE audits (
    id            bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    campaign_id   bigint NOT NULL REFERENCES campaigns,
    at            timestamptz NOT NULL DEFAULT now(),
    faults        text[] NOT NULL,
    intervals     bigint NOT NULL,
    recounted     bigint NOT NULL,
    ledger_sha256 text NOT NULL
);

-- One row, rewritten by each sweep.
CREATE TABLE pulse (
    only_row boolean PRIMARY KEY DEFAULT true CONSTRAINT only_row CHECK (only_row),
    swept_at timestamptz NOT NULL DEFAULT now(),
    -- How long a worker without a lease counts as present.
    lease    interval NOT NULL DEFAULT '2 minutes',
    -- The summed speed of the workers present.
    speed    double precision NOT NULL DEFAULT 0
);
INSERT INTO pulse DEFAULT VALUES;

CREATE VIEW present_workers AS
SELECT w.*, u.id IS NULL AS idle
FROM workers w LEFT JOIN units u ON u.worker_id = w.id
WHERE w.seen_at > now() - (SELECT lease FROM pulse) AND NOT w.gone AND w.barred_for IS NULL AND u.id IS NULL
UNION ALL
SELECT w.*, false FROM units u JOIN workers w ON w.id = u.worker_id;
