//! Planning the next stages of hunts, when [`crate::rules::hunting`] says so.
//!
//! Planning takes seconds, so it is done outside the ledger's lock, and leaves no trace until its stages are
//! added. They are added only if the hunt is still as it was read, and no other has planned for its k. So a crash
//! loses nothing, and of two coordinators that plan at once, only one has its way.

use super::holdings::Brief;
use super::stages::{self, Draft};
use super::{Result, Store, StoreError};
use crate::rules::hunting::{self, Accounts};
use cubes_common::number::rounded;
use sqlx::{query_file, query_file_as, query_file_scalar};

/// A hunt that may plan more.
struct Planning {
    id: i64,
    name: String,
    /// The cost of its units that are not leased.
    waiting: f64,
    fleet_speed: f64,
    has_scouted: bool,
}

impl Store {
    /// A hunt that cannot plan does not hold up the others.
    pub async fn extend_hunts(&self) -> Result<()> {
        let running = async {
            Ok(query_file_as!(Planning, "queries/hunts/running.sql").fetch_all(&self.db.pool()).await?)
        };
        for hunt in self.db.attempt(running).await? {
            if (hunt.has_scouted || hunting::runs_low(hunt.waiting, hunt.fleet_speed, &self.policy()))
                && let Err(error) = self.extend_hunt(&hunt).await
                && self.complaints.allows()
            {
                tracing::warn!(campaign = hunt.name, "cannot plan just now: {error}");
            }
        }
        Ok(())
    }

    async fn extend_hunt(&self, planning: &Planning) -> Result<()> {
        let &Planning { id: campaign, ref name, waiting, fleet_speed, .. } = planning;
        let pool = self.db.pool();
        let read =
            async { Ok(query_file!("queries/hunts/accounts.sql", campaign).fetch_optional(&pool).await?) };
        let Some(hunt) = self.db.attempt(read).await? else { return Ok(()) };
        let accounts = Accounts {
            budget: hunt.budget,
            crumb: hunt.crumb,
            core_hours: hunt.core_hours,
            pace: hunt.pace,
            is_timed: hunt.is_timed,
            cost_done: hunt.cost_done,
            cost_wanted: hunt.cost_wanted,
            waiting,
            fleet_speed,
        };
        let cost = accounts.cost_to_plan(&self.policy());
        if cost.is_none() && hunt.is_lively {
            return Ok(());
        }
        let Some((brief, earlier, holdings)) = self.footing(campaign, &hunt.unsolved).await? else {
            return Ok(());
        };
        // Another coordinator has planned since the accounts were read.
        if earlier.len() as i64 != hunt.stages {
            return Ok(());
        }
        let drafts = match cost {
            Some(cost) => holdings.next_stages(&brief, &earlier, cost).await?,
            None => Vec::new(),
        };
        let add = async {
            let mut change = self.change().await?;
            let same =
                query_file_scalar!("queries/hunts/is_as_before.sql", campaign, hunt.budget, &hunt.unsolved);
            if !same.fetch_one(change.db()).await?
                || !holdings.are_all(change.db()).await?
                || stages::of(change.db(), campaign).await? != earlier
                || Brief::of(change.db(), campaign).await?.is_none_or(|now| now.map != brief.map)
            {
                return Ok(());
            }
            // The plan has weighed what the cancelled stages left, and a hunt owes no particular ground.
            let cancelled =
                Vec::from_iter(earlier.iter().filter(|stage| stage.gap.is_some()).map(|stage| stage.id));
            change.mark_replaced(&cancelled).await?;
            let names = change.name_stages(name, drafts.iter().map(|draft| draft.target)).await?;
            match change.add_stages(campaign, &names, &drafts).await {
                Ok(()) if !drafts.is_empty() => {
                    let core_hours =
                        rounded(drafts.iter().map(Draft::cost).sum::<f64>() / hunt.pace / 3600.0);
                    tracing::info!(
                        campaign = name,
                        stages = drafts.len(),
                        "planned {core_hours} core-hours more"
                    );
                    return change.commit().await;
                }
                Ok(()) => tracing::info!(campaign = name, "will plan no more stages"),
                Err(StoreError::Refused(cause)) => {
                    tracing::error!(campaign = name, "cannot plan more: {cause}")
                }
                Err(error) => return Err(error),
            }
            query_file!("queries/hunts/end.sql", campaign).execute(change.db()).await?;
            change.derive_all(campaign).await?;
            change.commit().await
        };
        self.db.attempt(add).await?;
        self.after_adding(campaign, drafts.len()).await;
        Ok(())
    }
}
