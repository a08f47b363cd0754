//! Deleting a series. A ledger can have millions of intervals, so they go in steps.
//!
//! The series is cancelled first. If the steps are cut short, what is left claims no more than it holds, and
//! the same order finishes the job.

use super::{Result, Store, campaigns};
use crate::states::CampaignState;
use sqlx::{query_file, query_file_scalar};

const DELETED_AT_ONCE: i64 = 10_000;

impl Store {
    pub async fn delete(&self, name: &str) -> Result<()> {
        let series = self.db.attempt(self.condemn(name)).await?;
        while self.db.attempt(self.delete_more(series)).await? {}
        tracing::info!(campaign = name, "deleted");
        Ok(())
    }

    async fn condemn(&self, name: &str) -> Result<i64> {
        let mut change = self.change().await?;
        let named = campaigns::find(change.db(), name).await?;
        let (series, state) = (named.whole(name)?, named.state(change.db()).await?);
        if !state.has_ended() || state == CampaignState::Stalled {
            return Err(campaigns::refusal(name, &format!("is {state}: cancel it first")));
        }
        if query_file_scalar!("queries/deleting/leases.sql", series).fetch_one(change.db()).await? > 0 {
            return Err(campaigns::refusal(
                name,
                "has leases out, which end within a checkpoint or a lease: try again then",
            ));
        }
        query_file!("queries/deleting/condemn.sql", series).execute(change.db()).await?;
        change.commit().await.map(|()| series)
    }

    /// False once it is gone.
    async fn delete_more(&self, series: i64) -> Result<bool> {
        let mut change = self.change().await?;
        let deleted = query_file!("queries/deleting/intervals.sql", series, DELETED_AT_ONCE)
            .execute(change.db())
            .await?;
        if deleted.rows_affected() == 0 {
            query_file!("queries/deleting/rest.sql", series).execute(change.db()).await?;
        }
        change.commit().await.map(|()| deleted.rows_affected() > 0)
    }
}
