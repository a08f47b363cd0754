//! Finding campaigns by name, and steering them.

use super::{Change, Result, Store, StoreError};
use crate::plan::Plan;
use crate::rules::hunting;
use crate::states::CampaignState;
use cubes_common::limits;
use cubes_proto::v1::{self, steer_request::Action};
use cubes_proto::{Invalid, check_text};
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor, query_file, query_file_as, query_file_scalar};
use std::sync::Arc;

/// What a name stands for.
pub struct Named {
    pub series: i64,
    pub series_name: String,
    /// `None` for the whole series.
    pub stage: Option<i64>,
    pub is_hunt: bool,
    pub first_k: i64,
}

impl Store {
    /// Workers hear of a pause or a cancellation in the answer to their next checkpoint.
    pub async fn steer(&self, request: &v1::SteerRequest) -> Result<()> {
        let (name, action, priority) = (&request.name, request.action(), check_priority(request.priority)?);
        if action == Action::Unspecified && priority.is_none() {
            return Err(Invalid::missing("action").into());
        }
        let mut change = self.change().await?;
        let named @ Named { series, stage, .. } = &find(change.db(), name).await?;
        let next = named.state(change.db()).await?.after(action).map_err(|reason| refusal(name, reason))?;
        if let Some(priority) = priority {
            query_file!("queries/series/rank.sql", named.whole(name)?, priority).execute(change.db()).await?;
            tracing::info!(campaign = name, priority, "has a new priority");
        }
        match action {
            Action::Unspecified => {}
            Action::Retry => {
                query_file!("queries/campaigns/retry.sql", series, *stage).execute(change.db()).await?;
                tracing::info!(campaign = name, "has its units that were set aside queued again");
            }
            Action::Pause | Action::Resume | Action::Cancel => {
                let steer = query_file!("queries/series/steer.sql", series, *stage, next as CampaignState);
                steer.execute(change.db()).await?;
                tracing::info!(campaign = name, ?action, "steered, and is {next}");
            }
        }
        change.commit().await
    }

    /// Raises a budget.
    pub async fn fund(&self, request: &v1::ExtendRequest) -> Result<()> {
        let (name, old_budget, budget) = (&request.name, request.old_budget, check_budget(request.budget)?);
        let mut change = self.change().await?;
        let named = find(change.db(), name).await?;
        let (series, state) = (named.whole(name)?, named.state(change.db()).await?);
        // A hunt is complete only for want of budget.
        if !(named.is_hunt && state == CampaignState::Complete) {
            state.after(Action::Resume).map_err(|reason| refusal(name, reason))?;
        }
        let crumb = hunting::crumb(budget - old_budget);
        if !query_file_scalar!("queries/series/fund.sql", series, budget, old_budget, crumb)
            .fetch_one(change.db())
            .await?
        {
            return Err(StoreError::Refused(format!(
                "the budget of {name:?} is not {old_budget} core-hours"
            )));
        }
        tracing::info!(campaign = name, budget, "extended");
        change.commit().await
    }

    /// The campaign's plan, made on first use.
    pub(super) async fn plan(&self, db: impl PgExecutor<'_>, id: i64) -> Result<Arc<Plan>> {
        if let Some(plan) = self.plans.get(id) {
            return Ok(plan);
        }
        let search = query_file_scalar!("queries/campaigns/search.sql", id).fetch_optional(db).await?;
        let search = search.ok_or_else(|| StoreError::NoCampaign(format!("#{id}")))?;
        let (target, region) = v1::Search::check(Some(&search))?;
        Ok(self.plans.keep(id, Plan::make(target, region).await))
    }
}

impl Change<'_> {
    /// Completes this campaign, or any, if it has no unit left.
    pub(super) async fn complete_if_covered(&mut self, campaign: Option<i64>) -> Result<()> {
        for name in
            query_file_scalar!("queries/campaigns/complete.sql", campaign).fetch_all(self.db()).await?
        {
            tracing::info!(campaign = name, "complete");
        }
        Ok(())
    }
}

impl Named {
    pub async fn state(&self, db: impl PgExecutor<'_>) -> Result<CampaignState> {
        Ok(query_file_scalar!("queries/series/state.sql", self.series, self.stage).fetch_one(db).await?)
    }

    /// The series, for an order that cannot go to one of its stages.
    pub fn whole(&self, name: &str) -> Result<i64, Invalid> {
        let series = &self.series_name;
        match self.stage {
            Some(_) => {
                Err(Invalid::new("name", format!("{name:?} is only a stage; this is for all of {series:?}")))
            }
            None => Ok(self.series),
        }
    }
}

pub async fn find(db: impl PgExecutor<'_>, name: &str) -> Result<Named> {
    check_text("name", name, limits::LABEL_CHARS)?;
    let found = query_file_as!(Named, "queries/campaigns/find.sql", name).fetch_optional(db).await?;
    found.ok_or_else(|| StoreError::NoCampaign(name.to_owned()))
}

/// A stage's id and stored state.
pub async fn find_stage(db: &mut PgConnection, name: &str) -> Result<(i64, CampaignState)> {
    find(&mut *db, name).await?;
    let found = query_file!("queries/campaigns/find_stage.sql", name).fetch_optional(db).await?;
    let several =
        || format!("{name:?} has several stages: name one of those that `cubes campaign list NAME` shows");
    found.map(|row| (row.id, row.state)).ok_or_else(|| StoreError::NotFound(several()))
}

pub fn refusal(name: &str, reason: &str) -> StoreError {
    StoreError::Refused(format!("{name:?} {reason}"))
}

pub fn check_priority(priority: Option<u32>) -> Result<Option<i32>, Invalid> {
    match priority {
        Some(0 | 1001..) => Err(Invalid::new("priority", "must be from 1 to 1000")),
        _ => Ok(priority.map(|priority| priority as i32)),
    }
}

pub fn check_budget(core_hours: f64) -> Result<f64, Invalid> {
    (1e-6..1e15)
        .contains(&core_hours)
        .then_some(core_hours)
        .ok_or(Invalid::new("budget", "must be from 1e-6 to 1e15 core-hours"))
}
