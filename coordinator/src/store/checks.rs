//! Cross-checks: another worker searches an interval again, and a third settles any difference.

use super::reopening::Suspect;
use super::{Change, Result};
use sqlx::{query, query_as, query_scalar};

/// One whole run over the interval of a check.
#[derive(sqlx::FromRow)]
struct Run {
    workers: Vec<i64>,
    kernel_versions: Vec<i64>,
    /// Primes, roots and solutions.
    counts: String,
    digest: String,
}

impl Run {
    fn agrees_with(&self, other: &Self) -> bool {
        let digests_compare =
            self.kernel_versions.len() == 1 && self.kernel_versions == other.kernel_versions;
        self.counts == other.counts && (!digests_compare || self.digest == other.digest)
    }
}

impl Change<'_> {
    pub(super) async fn order_check(&mut self, interval: i64) -> Result<()> {
        let order = "INSERT INTO checks (campaign_id, interval_id, worker_id, start_at, end_at)
                     SELECT campaign_id, id, worker_id, start_at, end_at FROM intervals WHERE id = $1 RETURNING id";
        let check = query_scalar(order).bind(interval).fetch_one(self.db()).await?;
        self.order_run(check, 2).await
    }

    /// Queues a run for any worker that has had no part in the check so far.
    async fn order_run(&mut self, check: i64, run: i32) -> Result<()> {
        let order = "INSERT INTO units (campaign_id, kind, start_at, end_at, cost, check_id, run, avoid)
                     SELECT i.campaign_id, i.kind, i.start_at, i.end_at, i.cost, x.id, $2,
                            i.worker_id || ARRAY(SELECT worker_id FROM reruns WHERE check_id = x.id)
                     FROM checks x JOIN intervals i ON i.id = x.interval_id WHERE x.id = $1";
        query(order).bind(check).bind(run).execute(self.db()).await?;
        Ok(())
    }

    pub(super) async fn record_rerun(&mut self, unit: i64) -> Result<()> {
        let record =
            "INSERT INTO reruns SELECT check_id, run, w.id, w.kernel_version, primes, roots, digest, found
                      FROM units u JOIN workers w ON w.id = u.worker_id WHERE u.id = $1";
        query(record).bind(unit).execute(self.db()).await?;
        Ok(())
    }

    /// Acts on a check whose latest run has just finished.
    pub(super) async fn judge(&mut self, check: i64) -> Result<()> {
        let runs: Vec<Run> = query_as(
            "SELECT array_agg(DISTINCT worker_id) AS workers, array_agg(DISTINCT kernel_version) AS kernel_versions,
                    concat_ws(' ', sum(primes), sum(roots), sum(found)) AS counts, (sum(digest) % 18446744073709551616)::text AS digest
             FROM (SELECT 1 AS run, i.worker_id, kernel_version, primes, roots, digest, found
                   FROM checks x JOIN intervals i ON i.id = x.interval_id WHERE x.id = $1
                   UNION ALL
                   SELECT run, worker_id, kernel_version, primes, roots, digest, found FROM reruns WHERE check_id = $1) pieces
             GROUP BY run ORDER BY run",
        )
        .bind(check)
        .fetch_all(self.db())
        .await?;
        let (state, outvoted) = match &runs[..] {
            [first, second] if first.agrees_with(second) => ("agreed", None),
            [_, _] => ("disputed", None),
            [first, second, third] if third.agrees_with(first) => ("upheld", Some(second)),
            [first, second, third] if third.agrees_with(second) => ("overturned", Some(first)),
            _ => ("unsettled", None),
        };
        let verdict = "UPDATE checks SET state = $2, mismatch_at = CASE WHEN $2 <> 'agreed' THEN now() END WHERE id = $1 RETURNING interval_id";
        let interval = query_scalar(verdict).bind(check).bind(state).fetch_one(self.db()).await?;
        if state != "agreed" {
            tracing::warn!(check, state, "the runs of a cross-check differ");
        }
        match (state, outvoted.map(|run| &run.workers[..])) {
            ("disputed", _) => self.order_run(check, 3).await,
            ("unsettled", _) => self.reopen(Suspect::Interval(interval)).await.map(drop),
            // If several workers shared the outvoted run, there is no telling which was wrong. The stored
            // interval always has one worker.
            (_, Some(&[worker])) => self.bar(worker, "two other workers contradicted its tally").await,
            _ => Ok(()),
        }
    }

    /// Lets a campaign end without the second runs that no present worker may do. A dispute is never skipped.
    pub(super) async fn skip_lonely_checks(&mut self) -> Result<()> {
        let mut campaigns: Vec<i64> = query_scalar(
            "WITH ending AS MATERIALIZED (
                 SELECT id, name FROM campaigns c
                 WHERE state = 'running' AND NOT EXISTS (SELECT FROM units WHERE campaign_id = c.id AND (run = 1 OR worker_id IS NOT NULL))),
             lonely AS (
                 DELETE FROM units u USING ending c
                 WHERE u.campaign_id = c.id AND u.run = 2 AND NOT u.set_aside
                   AND NOT EXISTS (SELECT FROM present_workers w WHERE w.id <> ALL (u.avoid) AND c.name = coalesce(w.only_campaign, c.name))
                 RETURNING check_id)
             UPDATE checks SET state = 'skipped' WHERE id IN (SELECT check_id FROM lonely) RETURNING campaign_id",
        )
        .fetch_all(self.db())
        .await?;
        campaigns.dedup();
        for campaign in campaigns {
            self.complete_if_covered(campaign).await?;
        }
        Ok(())
    }
}
