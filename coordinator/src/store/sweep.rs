//! The periodic sweep: expiry, stragglers and history. All times are the database's.

use super::closing::Ending;
use super::{Change, Result, Store, campaigns};
use sqlx::{query, query_scalar};

/// Expiries in one sweep, which bounds how long it holds the lock.
const EXPIRIES: i64 = 200;
/// When a campaign has more samples than this, the older half is thinned.
const SAMPLES: i64 = 720;

impl Store {
    pub async fn sweep(&self) -> Result<()> {
        let mut change = self.change().await?;
        change.beat().await?;
        let overdue =
            "SELECT id FROM units WHERE expires_at < clock_timestamp() LIMIT $1 FOR UPDATE SKIP LOCKED";
        for unit in query_scalar(overdue).bind(EXPIRIES).fetch_all(change.db()).await? {
            tracing::info!(unit, "a lease expired");
            change.close(unit, Ending::Expired).await?;
        }
        change.skip_lonely_checks().await?;
        change.recall_stragglers().await?;
        change.sample(None).await?;
        change.commit().await
    }

    /// Ends a campaign's leases now, for when their holders are known to be dead.
    pub async fn take_back_leases(&self, name: &str) -> Result<()> {
        let mut change = self.change().await?;
        let (campaign, _) = campaigns::find(change.db(), name).await?;
        query("UPDATE workers SET gone = true WHERE only_campaign = $1")
            .bind(name)
            .execute(change.db())
            .await?;
        let leased = "SELECT id FROM units WHERE campaign_id = $1 AND worker_id IS NOT NULL";
        for unit in query_scalar(leased).bind(campaign).fetch_all(change.db()).await? {
            change.close(unit, Ending::Released).await?;
        }
        change.commit().await
    }
}

impl Change<'_> {
    /// A long gap since the last sweep means that no worker could report. That time is not held against them.
    async fn beat(&mut self) -> Result<()> {
        let outage = "UPDATE units SET expires_at = expires_at + (now() - swept_at) FROM pulse
                      WHERE worker_id IS NOT NULL AND now() - swept_at > pulse.lease / 4 AND renewed_at <= swept_at + pulse.lease / 4";
        query(outage).execute(self.db()).await?;
        let beat = "UPDATE pulse SET swept_at = now(), lease = make_interval(secs => $1),
                           speed = (SELECT coalesce(sum(speed), 0) FROM present_workers)";
        query(beat).bind(self.policy.lease.as_secs_f64()).execute(self.db()).await?;
        Ok(())
    }

    /// If workers sit idle while a unit has long to run, asks for the rest of it back, to be cut among them.
    async fn recall_stragglers(&mut self) -> Result<()> {
        let recall = "WITH drained AS MATERIALIZED (
                          SELECT id FROM campaigns c
                          WHERE state = 'running'
                            AND NOT EXISTS (SELECT FROM units WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND run = 1)
                            AND EXISTS (SELECT FROM present_workers WHERE idle AND c.name = coalesce(only_campaign, c.name)))
                      UPDATE units SET recalled = true
                      WHERE campaign_id IN (SELECT id FROM drained) AND run = 1 AND NOT recalled
                        AND cursor_at > start_at AND cost - cost_done > 3 * $1 * speed";
        query(recall).bind(self.policy.checkpoint.as_secs_f64()).execute(self.db()).await?;
        Ok(())
    }

    /// Records the totals of one campaign, or of each running campaign that is due.
    pub(super) async fn sample(&mut self, only: Option<i64>) -> Result<()> {
        let due: Vec<i64> = query_scalar(
            "SELECT id FROM campaigns c
             WHERE id = $1 OR $1 IS NULL AND state = 'running'
               AND NOT EXISTS (SELECT FROM samples WHERE campaign_id = c.id AND at > now() - make_interval(secs => $2))",
        )
        .bind(only)
        .bind(2.0 * self.policy.checkpoint.as_secs_f64())
        .fetch_all(self.db())
        .await?;
        if due.is_empty() {
            return Ok(());
        }
        let record = "INSERT INTO samples (campaign_id, roots, cost, workers)
                      SELECT c.id, sum(roots), sum(cost_done), sum(leased) FROM progress.kinds p JOIN campaigns c ON c.name = p.campaign
                      WHERE c.id = ANY ($1) GROUP BY c.id ON CONFLICT DO NOTHING";
        query(record).bind(&due).execute(self.db()).await?;
        let thin = "DELETE FROM samples s USING (
                        SELECT campaign_id, at, row_number() OVER (PARTITION BY campaign_id ORDER BY at) AS n,
                               count(*) OVER (PARTITION BY campaign_id) AS total
                        FROM samples WHERE campaign_id = ANY ($1)) old
                    WHERE (s.campaign_id, s.at) = (old.campaign_id, old.at) AND total > $2 AND n <= total / 2 AND n % 2 = 0";
        query(thin).bind(&due).bind(SAMPLES).execute(self.db()).await?;
        Ok(())
    }
}
