-- Cancels all of series $1, its complete stages too, since they are about to lose their intervals.
WITH hunt AS (UPDATE hunts SET state = 'cancelled' WHERE series_id = $1)
UPDATE campaigns SET state = 'cancelled' WHERE series_id = $1
