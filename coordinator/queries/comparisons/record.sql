INSERT INTO comparisons (campaign_id, basis, counted, expected, is_plausible)
SELECT id, $2::text::numeric, $3, $4, $5 FROM campaigns WHERE id = $1
ON CONFLICT (campaign_id) DO UPDATE
SET basis = excluded.basis, counted = excluded.counted, expected = excluded.expected, is_plausible = excluded.is_plausible
