//! The states of campaigns, checks, workers and leases.
//!
//! Each is an enum in Postgres too, so a query that misspells one does not compile.

use cubes_proto::v1;

/// Of a campaign, or of one of its stages. It follows from what the operator wants and from the ledger.
#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type, strum::Display, strum::EnumString)]
#[sqlx(type_name = "campaign_state", rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum CampaignState {
    Running,
    Paused,
    /// At its first solution, or at the end of its budget.
    Stopped,
    /// It would run, but has only units that are set aside.
    Stalled,
    Cancelled,
    Complete,
}

/// What the operator wants of a campaign, or of a stage that was given an order of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type)]
#[sqlx(type_name = "wish", rename_all = "lowercase")]
pub enum Wish {
    Run,
    /// Of a stage: to run though its k is solved.
    Persist,
    Pause,
    Cancel,
    /// Of a campaign that is losing its intervals.
    Delete,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type)]
#[sqlx(type_name = "check_state", rename_all = "lowercase")]
pub enum CheckState {
    /// The second run is not finished.
    Pending,
    Agreed,
    /// The first two runs differ, and the third is not finished.
    Disputed,
    /// The third run agreed with the first.
    Upheld,
    /// The third run agreed with the second.
    Overturned,
    /// All three differ.
    Unsettled,
    /// The campaign ended with nobody to make the second run.
    Skipped,
    /// Its interval was reopened, or a suspect had a part in it.
    Void,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type)]
#[sqlx(type_name = "worker_state", rename_all = "lowercase")]
pub enum WorkerState {
    Barred,
    Working,
    Idle,
    Silent,
    Gone,
}

/// How a lease ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, sqlx::Type, serde::Serialize)]
#[sqlx(type_name = "ending", rename_all = "lowercase")]
#[serde(rename_all = "lowercase")]
pub enum Ending {
    /// Finished, or given back in good order.
    Released,
    /// The worker fell silent. A crash looks like this, and so does preemption.
    Expired,
    /// The worker said that it could not go on, or its cursor stood still.
    Failed,
}

impl Wish {
    pub fn is_final(self) -> bool {
        matches!(self, Self::Cancel | Self::Delete)
    }
}

impl CampaignState {
    /// A state that only a newer coordinator knows is taken to have stopped the campaign.
    pub fn of(campaign: &v1::Campaign) -> Self {
        campaign.state.parse().unwrap_or(Self::Stopped)
    }

    pub fn has_ended(self) -> bool {
        !matches!(self, Self::Running | Self::Paused)
    }
}
