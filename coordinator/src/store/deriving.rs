//! Keeping what [`crate::rules::states`] derives. Nothing else writes a state.
//!
//! States are kept so that leasing can find the running stages by an index, and the views can show them. A change
//! that touches a wish or a stage's units derives them anew before it commits.

use super::{Change, Result, Store};
use crate::rules::states::{self, Situation};
use crate::states::{CampaignState, Wish};
use sqlx::{PgExecutor, query_file, query_file_scalar};
use std::collections::BTreeSet;

/// A stage as the ledger has it.
pub struct StageReading {
    pub id: i64,
    name: String,
    campaign: i64,
    kept: CampaignState,
    pub situation: Situation,
}

impl Store {
    /// The stages whose kept states are behind, as when a reopening has just ended. It takes no lock.
    pub(super) async fn outdated_stages(&self) -> Result<Vec<i64>> {
        let pool = self.db.pool();
        let unfinished = query_file_scalar!("queries/states/unfinished.sql").fetch_all(&pool).await?;
        let stages = read(&pool, &unfinished).await?;
        Ok(stages.iter().filter(|stage| stage.new_state().is_some()).map(|stage| stage.id).collect())
    }
}

impl Change<'_> {
    /// Derives the states of these stages, and of their campaigns.
    pub(super) async fn derive(&mut self, stages: &[i64]) -> Result<()> {
        if stages.is_empty() {
            return Ok(());
        }
        let (mut campaigns, mut changed, mut new_states) = (BTreeSet::new(), Vec::new(), Vec::new());
        for stage in read(self.db(), stages).await? {
            campaigns.insert(stage.campaign);
            if let Some(state) = stage.new_state() {
                tracing::debug!(stage = stage.name, "is {state}");
                changed.push(stage.id);
                new_states.push(state);
            }
        }
        if !changed.is_empty() {
            let keep =
                query_file!("queries/states/keep_stages.sql", &changed, &new_states as &[CampaignState]);
            keep.execute(self.db()).await?;
        }
        let campaigns = Vec::from_iter(campaigns);
        for row in query_file!("queries/states/campaigns.sql", &campaigns).fetch_all(self.db()).await? {
            let state = states::of_campaign(row.wish, row.is_spent, &row.stages, row.has_more_to_plan);
            if state != row.state {
                let keep = query_file!("queries/states/keep_campaign.sql", row.id, state as CampaignState);
                keep.execute(self.db()).await?;
            }
        }
        Ok(())
    }

    /// Derives the states of a campaign, and of all its stages.
    pub(super) async fn derive_all(&mut self, campaign: i64) -> Result<()> {
        let stages = self.stages_of(campaign, None).await?;
        self.derive(&stages).await
    }

    /// One stage, or with none all those of the campaign.
    pub(super) async fn stages_of(&mut self, campaign: i64, stage: Option<i64>) -> Result<Vec<i64>> {
        Ok(query_file_scalar!("queries/stages/ids.sql", campaign, stage).fetch_all(self.db()).await?)
    }
}

impl StageReading {
    fn new_state(&self) -> Option<CampaignState> {
        Some(states::of_stage(self.situation)).filter(|&state| state != self.kept)
    }
}

pub async fn read(db: impl PgExecutor<'_>, stages: &[i64]) -> Result<Vec<StageReading>> {
    let rows = query_file!("queries/states/stages.sql", stages).fetch_all(db).await?;
    Ok(Vec::from_iter(rows.into_iter().map(|row| StageReading {
        id: row.id,
        name: row.name,
        campaign: row.campaign,
        kept: row.state,
        situation: Situation {
            wish: row.wish,
            own_wish: row.own_wish,
            is_spent: row.is_spent,
            is_solved: row.is_solved,
            has_work: row.has_work,
            has_work_set_aside: row.has_work_set_aside,
        },
    })))
}
