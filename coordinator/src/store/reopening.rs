//! Taking back work that can no longer be trusted. Solutions stay, since each passed the exact test.

use super::closing::Ending;
use super::{Change, Result, Store};
use sqlx::{query, query_scalar};

/// Whose work is to be searched again.
#[derive(Clone, Copy)]
pub enum Suspect {
    Interval(i64),
    Worker(i64),
    Kernel(u32),
}

impl Store {
    /// Returns the number of intervals reopened.
    pub async fn reopen_kernel(&self, version: u32, bar: bool) -> Result<u64> {
        let mut change = self.change().await?;
        if bar {
            let bar = "INSERT INTO barred_kernels VALUES ($1) ON CONFLICT DO NOTHING";
            query(bar).bind(i64::from(version)).execute(change.db()).await?;
        }
        let intervals = change.reopen(Suspect::Kernel(version)).await?;
        change.commit().await?;
        Ok(intervals)
    }
}

impl Change<'_> {
    pub(super) async fn bar_by_key(&mut self, key: &str, reason: &str) -> Result<()> {
        match query_scalar("SELECT id FROM workers WHERE key = $1")
            .bind(key)
            .fetch_optional(self.db())
            .await?
        {
            Some(worker) => self.bar(worker, reason).await,
            None => Ok(()),
        }
    }

    pub(super) async fn bar(&mut self, worker: i64, reason: &str) -> Result<()> {
        let bar = "UPDATE workers SET barred_for = coalesce(barred_for, $2) WHERE id = $1";
        query(bar).bind(worker).bind(reason).execute(self.db()).await?;
        let intervals = self.reopen(Suspect::Worker(worker)).await?;
        tracing::warn!(worker, reason, intervals, "barred a worker, and reopened its work");
        Ok(())
    }

    /// Turns the suspect's intervals back into units, and discards what it has reported under live leases.
    pub(super) async fn reopen(&mut self, suspect: Suspect) -> Result<u64> {
        let (mut intervals, workers) = match suspect {
            Suspect::Interval(interval) => (vec![interval], Vec::new()),
            Suspect::Worker(worker) => (Vec::new(), vec![worker]),
            Suspect::Kernel(version) => {
                let workers =
                    query_scalar("SELECT id FROM workers WHERE kernel_version = $1").bind(i64::from(version));
                (Vec::new(), workers.fetch_all(self.db()).await?)
            }
        };
        // Nor can a check stand in which a suspect has a deciding part.
        let vouched_for = query_scalar::<_, i64>(
            "SELECT interval_id FROM checks x JOIN reruns r ON r.check_id = x.id
             WHERE r.worker_id = ANY ($1) AND (x.state, r.run) IN (('pending', 2), ('disputed', 3), ('upheld', 3))",
        );
        intervals.extend(vouched_for.bind(&workers).fetch_all(self.db()).await?);
        let rewind =
            "UPDATE units SET cursor_at = start_at, cost_done = 0 WHERE worker_id = ANY ($1) RETURNING id";
        for unit in query_scalar(rewind).bind(&workers).fetch_all(self.db()).await? {
            self.put_back(unit, Ending::Released).await?;
        }
        // A check says nothing once its interval is gone, and neither does a suspect's agreement.
        query(
            "WITH void AS (
                 UPDATE checks x SET state = 'void'
                 WHERE state IN ('pending', 'agreed', 'disputed', 'upheld')
                   AND (interval_id = ANY ($1) OR worker_id = ANY ($2)
                        OR state = 'agreed' AND id IN (SELECT check_id FROM reruns WHERE worker_id = ANY ($2)))
                 RETURNING id)
             DELETE FROM units WHERE check_id IN (SELECT id FROM void)",
        )
        .bind(&intervals)
        .bind(&workers)
        .execute(self.db())
        .await?;
        // Neighbouring intervals join into one unit.
        let reopened: i64 = query_scalar(
            "WITH gone AS (DELETE FROM intervals WHERE id = ANY ($1) OR worker_id = ANY ($2) RETURNING id, campaign_id, kind, start_at, end_at, cost),
             marked AS (SELECT *, (start_at IS DISTINCT FROM lag(end_at) OVER along)::int AS is_first FROM gone
                        WINDOW along AS (PARTITION BY campaign_id, kind ORDER BY start_at)),
             numbered AS (SELECT *, sum(is_first) OVER (PARTITION BY campaign_id, kind ORDER BY start_at) AS stretch FROM marked),
             queued AS (INSERT INTO units (campaign_id, kind, start_at, end_at, cost, must_check)
                        SELECT campaign_id, kind, min(start_at), max(end_at), sum(cost), bool_or(id = ANY ($1))
                        FROM numbered GROUP BY campaign_id, kind, stretch),
             resumed AS (UPDATE campaigns SET state = 'running', ended_at = NULL
                         WHERE state = 'complete' AND id IN (SELECT campaign_id FROM gone))
             SELECT count(*) FROM gone",
        )
        .bind(&intervals)
        .bind(&workers)
        .fetch_one(self.db())
        .await?;
        Ok(reopened as u64)
    }
}
