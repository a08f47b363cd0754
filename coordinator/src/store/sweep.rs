//! The periodic sweep: expiry, stragglers, budgets, events and history. All times are the database's.
//!
//! Every coordinator *beats*, which shows that workers can report, and settles which of them sweeps. The
//! sweep reads every live lease, so it does that outside the ledger's lock, and closes leases in steps.

use super::{Result, Store};
use sqlx::{query_file, query_file_scalar};
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

/// Leases that one sweep ends, and that one step closes.
const ENDED_AT_ONCE: i64 = 10_000;
const CLOSED_AT_ONCE: usize = 25;
/// A cursor may stand still for this many leases' time. A worker notices a little sooner, and says so itself.
const STILL_LEASES: f64 = 6.0;
/// A unit with more than this many checkpoints to go is worth cutting for idle workers.
const STRAGGLER_CHECKPOINTS: f64 = 3.0;
/// When a campaign has more samples than this, the older half is thinned.
const SAMPLES: i64 = 720;

impl Store {
    /// Whether this coordinator is the one to sweep, for the time `hold`.
    pub async fn beat(&self, coordinator: i64, hold: Duration) -> Result<bool> {
        let policy = self.policy();
        let [hold, lease, quiet] = [hold, policy.lease, policy.quiet()].map(|time| time.as_secs_f64());
        let mut change = self.change().await?;
        let pulse = query_file!("queries/sweep/beat.sql", coordinator, hold, lease, quiet)
            .fetch_one(change.db())
            .await?;
        change.commit().await?;
        self.fleet.store(pulse.workers as u64, Relaxed);
        Ok(pulse.sweeps)
    }

    /// All of the sweep but the closing and the history. Returns the units whose leases have ended.
    pub async fn survey(&self) -> Result<Vec<i64>> {
        let (pool, checkpoint) = (self.db.pool(), self.policy().checkpoint.as_secs_f64());
        let overdue =
            query_file!("queries/sweep/end_overdue.sql", STILL_LEASES, ENDED_AT_ONCE).execute(&pool).await?;
        if overdue.rows_affected() > 0 && self.complaints.allows() {
            tracing::info!(
                leases = overdue.rows_affected(),
                "took back leases that were silent or stood still"
            );
        }
        query_file!("queries/sweep/census.sql").execute(&pool).await?;
        query_file!("queries/sweep/recall_stragglers.sql", STRAGGLER_CHECKPOINTS * checkpoint)
            .execute(&pool)
            .await?;
        // A worker hears of a stop at its next checkpoint, and the one before that may not be in yet.
        let spent = query_file!("queries/campaigns/spent.sql", 2.0 * checkpoint).fetch_all(&pool).await?;
        let rested = query_file_scalar!("queries/sweep/rested.sql").fetch_all(&pool).await?;
        let mut touched = self.outdated_stages().await?;

        let mut change = self.change().await?;
        touched.extend(query_file_scalar!("queries/sweep/retry.sql", &rested).fetch_all(change.db()).await?);
        touched.extend(query_file_scalar!("queries/checks/skip_lonely.sql").fetch_all(change.db()).await?);
        for campaign in spent {
            query_file!("queries/campaigns/note_spent.sql", campaign.id, campaign.budget)
                .execute(change.db())
                .await?;
            touched.extend(change.stages_of(campaign.id, None).await?);
        }
        change.derive(&touched).await?;
        change.note_events().await?;
        change.commit().await?;
        Ok(query_file_scalar!("queries/sweep/ended.sql").fetch_all(&pool).await?)
    }

    /// Adds to the history of each campaign that is due. One that fails does not hold up the others.
    pub async fn take_samples(&self) -> Result<()> {
        let period = 2.0 * self.policy().checkpoint.as_secs_f64();
        let due = async {
            Ok(query_file_scalar!("queries/history/due.sql", period).fetch_all(&self.db.pool()).await?)
        };
        for campaign in self.db.attempt(due).await? {
            let sample = async {
                query_file!("queries/history/record.sql", campaign).execute(&self.db.pool()).await?;
                Ok(query_file!("queries/history/thin.sql", campaign, SAMPLES)
                    .execute(&self.db.pool())
                    .await?)
            };
            _ = self.db.attempt(sample).await;
        }
        Ok(())
    }

    pub async fn close_in_steps(&self, units: &[i64]) -> Result<()> {
        for step in units.chunks(CLOSED_AT_ONCE) {
            self.db.attempt(self.close(step)).await?;
        }
        Ok(())
    }
}
