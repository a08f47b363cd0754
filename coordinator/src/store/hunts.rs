//! Planning the next stages of hunts, when [`crate::rules::hunting`] says so.
//!
//! Planning takes seconds, so it is done outside the ledger's lock, and leaves no trace until its stages are
//! added. They are added only if the hunt is still as it was read. So a crash loses nothing, and of two
//! coordinators that plan at once, only one has its way.

use super::stages::{self, Draft, Stage};
use super::{Result, Store, StoreError};
use crate::rules::hunting::{self, Standing};
use crate::states::CampaignState;
use cubes_common::number::rounded;
use cubes_common::{Beyond, Bounds, Cuts, Region, Target};
use cubes_planner::Quarry;
use cubes_proto::Invalid;
use sqlx::{query_file, query_file_scalar};
use std::ops::RangeInclusive;

/// Past a large search, a small cost may reach nothing. The next try is for so many times as much.
const GROWTH: f64 = 8.0;

impl Store {
    pub async fn extend_hunts(&self) -> Result<()> {
        let running =
            async { Ok(query_file!("queries/hunts/running.sql").fetch_all(&self.db.pool()).await?) };
        for hunt in self.db.attempt(running).await? {
            if hunt.has_scouted || hunting::runs_low(hunt.waiting, hunt.fleet_speed, &self.policy()) {
                self.extend_hunt(hunt.series, hunt.waiting, hunt.fleet_speed).await?;
            }
        }
        Ok(())
    }

    async fn extend_hunt(&self, series: i64, waiting: f64, fleet_speed: f64) -> Result<()> {
        let pool = self.db.pool();
        let read =
            async { Ok(query_file!("queries/hunts/standing.sql", series).fetch_optional(&pool).await?) };
        let Some(hunt) = self.db.attempt(read).await? else { return Ok(()) };
        let standing = Standing {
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
        let drafts = match standing.cost_to_plan(&self.policy()) {
            None if hunt.is_lively => return Ok(()),
            None => Vec::new(),
            Some(costs) => {
                let earlier = self.db.attempt(stages::of(&pool, series)).await?;
                let targets =
                    Vec::from_iter(hunt.unsolved.iter().filter_map(|&k| Target::new(k.into()).ok()));
                next_stages(&targets, &read_beyond(&hunt.beyond)?, &earlier, costs).await
            }
        };
        let add = async {
            let mut change = self.change().await?;
            let same = query_file_scalar!(
                "queries/hunts/is_as_before.sql",
                series,
                hunt.budget,
                hunt.stages,
                &hunt.unsolved
            );
            if !same.fetch_one(change.db()).await? {
                return Ok(());
            }
            let names = change.name_stages(&hunt.name, drafts.iter().map(|draft| draft.target)).await?;
            match change.add_stages(series, &names, &drafts, CampaignState::Running).await {
                Ok(()) if !drafts.is_empty() => {
                    let core_hours = drafts.iter().map(Draft::cost).sum::<f64>() / hunt.pace / 3600.0;
                    tracing::info!(
                        campaign = hunt.name,
                        stages = drafts.len(),
                        "planned {} core-hours more",
                        rounded(core_hours)
                    );
                    return change.commit().await;
                }
                Ok(()) => tracing::info!(campaign = hunt.name, "will plan no more stages"),
                Err(StoreError::Refused(cause)) => {
                    tracing::error!(campaign = hunt.name, "cannot plan more: {cause}")
                }
                Err(error) => return Err(error),
            }
            query_file!("queries/hunts/end.sql", series).execute(change.db()).await?;
            change.commit().await
        };
        self.db.attempt(add).await
    }
}

/// At most one for each k. Together they cost the least of `costs` that reaches new ground.
pub async fn next_stages(
    targets: &[Target],
    beyond: &[Beyond],
    earlier: &[Stage],
    costs: RangeInclusive<f64>,
) -> Vec<Draft> {
    let quarry = |&k| {
        let mut quarry = Quarry::new(k, beyond);
        quarry.searched = stages::regions_of(earlier, k);
        quarry
    };
    let quarries = Vec::from_iter(targets.iter().map(quarry));
    let (least, most) = costs.into_inner();
    let tries =
        std::iter::successors(Some(least), move |&cost| (cost < most).then_some(most.min(GROWTH * cost)));
    let plan = move || {
        let with = |cost| {
            let regions = quarries.iter().zip(cubes_planner::hunt(&quarries, cost));
            Vec::from_iter(regions.filter_map(|(quarry, region)| Some((quarry.k, region?))))
        };
        tries.take_while(|_| !quarries.is_empty()).map(with).find(|searches| !searches.is_empty())
    };
    stages::draft(
        tokio::task::spawn_blocking(plan).await.expect("planning does not panic").unwrap_or_default(),
    )
    .await
}

pub fn read_beyond(words: &[String]) -> Result<Vec<Beyond>, Invalid> {
    let beyond = words.iter().map(|word| word.parse()).collect::<Result<Vec<_>, _>>();
    let checked = beyond.and_then(|beyond| {
        Region::cut(Bounds::default(), Cuts { beyond: beyond.clone(), ..Cuts::default() }).and(Ok(beyond))
    });
    checked.map_err(|error| Invalid::new("beyond", error))
}
