-- Removes all else of campaign $1. A host whose first check was among it is checked anew. What a stage has searched is
-- remembered, unless $2 says to forget it or its last audit failed.
WITH remembered AS (
         INSERT INTO deleted_stages SELECT series_id, k, search_json(c), gaps_of(id) FROM campaigns c
         WHERE series_id = $1 AND NOT $2
           AND (SELECT faults <> '{}' FROM audits WHERE campaign_id = c.id AND NOT was_early ORDER BY id DESC LIMIT 1) IS NOT TRUE),
     stages AS (DELETE FROM campaigns WHERE series_id = $1 RETURNING id),
     checks AS (DELETE FROM checks WHERE campaign_id IN (TABLE stages) RETURNING id),
     hosts AS (UPDATE hosts SET first_check = NULL WHERE first_check IN (TABLE checks)),
     reruns AS (DELETE FROM reruns WHERE check_id IN (TABLE checks)),
     units AS (DELETE FROM units WHERE campaign_id IN (TABLE stages)),
     solutions AS (DELETE FROM solutions WHERE campaign_id IN (TABLE stages)),
     audits AS (DELETE FROM audits WHERE campaign_id IN (TABLE stages)),
     totals AS (DELETE FROM totals WHERE campaign_id IN (TABLE stages))
DELETE FROM series WHERE id = $1
