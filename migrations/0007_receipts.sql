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

-- The cost of all that has been searched or is leased, without cross-checks. The more it is, the fewer receipts
-- a unit must yield. Earlier work has none, and so does not count.
ALTER TABLE series ADD handed_out double precision NOT NULL DEFAULT 0;
