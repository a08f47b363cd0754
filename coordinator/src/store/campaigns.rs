//! Finding campaigns and stages by name, and checking their terms.

use super::{Result, Store, StoreError};
use crate::states::{CampaignState, Wish};
use cubes_common::limits;
use cubes_proto::{Invalid, check_text};
use sqlx::{PgConnection, PgExecutor, query_file, query_file_as};

/// What a name stands for.
pub struct Named {
    pub campaign: i64,
    pub campaign_name: String,
    /// `None` for the whole campaign.
    pub stage: Option<i64>,
    pub is_hunt: bool,
    pub first_k: i64,
    pub state: CampaignState,
    /// Of the whole campaign.
    pub wish: Wish,
}

impl Store {
    /// Notes how much more a campaign will take, which bears on the time left of the others. Each sample does too.
    pub(super) async fn weigh(&self, campaign: i64) -> Result<()> {
        query_file!("queries/campaigns/weigh.sql", campaign).execute(&self.db.pool()).await?;
        Ok(())
    }
}

impl Named {
    /// The campaign, for an order that cannot go to one of its stages.
    pub fn whole(&self, name: &str) -> Result<i64, Invalid> {
        let campaign = &self.campaign_name;
        match self.stage {
            Some(_) => Err(Invalid::new(
                "name",
                format!("{name:?} is only a stage; this is for all of {campaign:?}"),
            )),
            None => Ok(self.campaign),
        }
    }
}

pub async fn find(db: impl PgExecutor<'_>, name: &str) -> Result<Named> {
    check_text("name", name, limits::LABEL_CHARS)?;
    let found = query_file_as!(Named, "queries/campaigns/find.sql", name).fetch_optional(db).await?;
    found.ok_or_else(|| StoreError::NoCampaign(name.to_owned()))
}

/// A stage's id and state.
pub async fn find_stage(db: &mut PgConnection, name: &str) -> Result<(i64, CampaignState)> {
    find(&mut *db, name).await?;
    let found = query_file!("queries/stages/find.sql", name).fetch_optional(db).await?;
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
