-- Adds the stages $2 to campaign $1, as its next round. Each comes with its totals for each kind.
WITH new AS (
    SELECT * FROM ROWS FROM (jsonb_to_recordset($2) AS (name text, search jsonb, least_kernel bigint, cost float8,
                                                        expected float8, yields float8[], parts jsonb)) WITH ORDINALITY),
added AS (
    INSERT INTO campaigns (series_id, round, name, k, zmax, dmax, pmin, pmax, beyond, least_kernel, cost, expected, yields)
    SELECT $1, (SELECT coalesce(max(round), 0) + 1 FROM campaigns WHERE series_id = $1),
           name, k, zmax, dmax, pmin, pmax, beyond, least_kernel, cost, expected, yields
    FROM new, jsonb_to_record(new.search) AS search (k bigint, zmax numeric, dmax numeric, pmin numeric, pmax numeric, beyond text)
    ORDER BY ordinality RETURNING id, name),
summed AS (
    INSERT INTO totals (campaign_id, kind, start_at, end_at)
    SELECT id, kind, to_place(start), to_place("end")
    FROM added JOIN new USING (name), jsonb_to_recordset(parts) AS part (kind text, start text, "end" text))
SELECT id FROM added JOIN new USING (name) ORDER BY ordinality
