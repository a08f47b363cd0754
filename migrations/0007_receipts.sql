-- The proofs of work that workers send. They belong to a stage and to no interval: a true one proves its part,
-- whoever found it. Only an audit checks them.
CREATE TABLE receipts (
    campaign_id bigint REFERENCES campaigns ON DELETE CASCADE,
    -- As D:z.
    pair        text,
    -- In seconds, by its worker's estimate.
    worth       double precision NOT NULL,
    PRIMARY KEY (campaign_id, pair)
);

-- The cost of the units that are leased, beside that of those that wait. The more of a stage is searched or leased,
-- the fewer receipts a unit must yield.
ALTER TABLE totals ADD leased double precision NOT NULL DEFAULT 0;
UPDATE totals t SET leased = (SELECT coalesce(sum(cost), 0) FROM units u
                              WHERE (u.campaign_id, u.kind) = (t.campaign_id, t.kind) AND worker_id IS NOT NULL);

CREATE OR REPLACE FUNCTION add_to_waiting() RETURNS trigger LANGUAGE plpgsql AS $$
DECLARE
    gain double precision := CASE WHEN NEW.worker_id IS NULL AND NOT NEW.set_aside THEN NEW.cost ELSE 0 END
                           - CASE WHEN OLD.worker_id IS NULL AND NOT OLD.set_aside THEN OLD.cost ELSE 0 END;
    lent double precision := CASE WHEN NEW.worker_id IS NOT NULL THEN NEW.cost ELSE 0 END
                           - CASE WHEN OLD.worker_id IS NOT NULL THEN OLD.cost ELSE 0 END;
BEGIN
    IF gain <> 0 OR lent <> 0 THEN
        UPDATE totals SET waiting = greatest(waiting + gain, 0), leased = greatest(leased + lent, 0)
        WHERE campaign_id = coalesce(NEW.campaign_id, OLD.campaign_id) AND kind = coalesce(NEW.kind, OLD.kind);
    END IF;
    RETURN NULL;
END
$$;
