-- Removes all else of campaign $1. A host whose first check was among it is checked anew.
WITH stages AS (DELETE FROM campaigns WHERE series_id = $1 RETURNING id),
     checks AS (DELETE FROM checks WHERE campaign_id IN (TABLE stages) RETURNING id),
     hosts AS (UPDATE hosts SET first_check = NULL WHERE first_check IN (TABLE checks)),
     reruns AS (DELETE FROM reruns WHERE check_id IN (TABLE checks)),
     units AS (DELETE FROM units WHERE campaign_id IN (TABLE stages)),
     solutions AS (DELETE FROM solutions WHERE campaign_id IN (TABLE stages)),
     audits AS (DELETE FROM audits WHERE campaign_id IN (TABLE stages)),
     totals AS (DELETE FROM totals WHERE campaign_id IN (TABLE stages))
DELETE FROM series WHERE id = $1
