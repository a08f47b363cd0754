//! Deleting a campaign. A ledger can have millions of intervals, so they go in steps.
//!
//! All its stages are cancelled first. If the steps are cut short, what is left claims no more than it holds, and
//! the same order finishes the job.

use super::{Result, Store, campaigns};
use crate::states::{CampaignState, Wish};
use sqlx::{query_file, query_file_scalar};

const DELETED_AT_ONCE: i64 = 10_000;

impl Store {
    pub async fn delete(&self, name: &str, forget: bool) -> Result<()> {
        let campaign = self.db.attempt(self.condemn(name)).await?;
        while self.db.attempt(self.delete_more(campaign, forget)).await? {}
        tracing::info!(campaign = name, "deleted");
        Ok(())
    }

    async fn condemn(&self, name: &str) -> Result<i64> {
        let mut change = self.change().await?;
        let named = campaigns::find(change.db(), name).await?;
        let (campaign, state) = (named.whole(name)?, named.state);
        if !state.has_ended() || state == CampaignState::Stalled {
            return Err(campaigns::refusal(name, &format!("is {state}: cancel it first")));
        }
        if query_file_scalar!("queries/deleting/leases.sql", campaign).fetch_one(change.db()).await? > 0 {
            return Err(campaigns::refusal(
                name,
                "has leases out, which end within a checkpoint or a lease: try again then",
            ));
        }
        // It may have finished since the last sweep.
        change.note_events().await?;
        change.set_wish(campaign, Wish::Delete).await?;
        change.derive_all(campaign).await?;
        change.commit().await.map(|()| campaign)
    }

    /// False once it is gone.
    async fn delete_more(&self, campaign: i64, forget: bool) -> Result<bool> {
        let mut change = self.change().await?;
        let deleted = query_file!("queries/deleting/intervals.sql", campaign, DELETED_AT_ONCE)
            .execute(change.db())
            .await?;
        if deleted.rows_affected() == 0 {
            query_file!("queries/deleting/rest.sql", campaign, forget).execute(change.db()).await?;
        }
        change.commit().await.map(|()| deleted.rows_affected() > 0)
    }
}
