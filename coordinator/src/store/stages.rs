//! Adding stages to a series. They are planned first, outside the ledger's lock, and then added all at once.

use super::{Change, Result, Store, StoreError, campaigns};
use crate::plan::Plan;
use crate::rules::stretches::Stretch;
use crate::states::CampaignState;
use cubes_common::{Bounds, Cuts, Interval, Region, Target, UnitKind, limits};
use cubes_planner::ExtensionError;
use cubes_proto::{Invalid, v1};
use serde_json::{Value, json};
use sqlx::types::Json;
use sqlx::{PgExecutor, query_file, query_file_scalar};
use std::collections::HashSet;
use tokio::task::spawn_blocking;

/// The steps of a stage's cost at which its yield is noted, for the chart of chance against core-hours.
const YIELD_STEPS: u32 = 24;

/// A stage that is ready to be added.
pub struct Draft {
    pub target: Target,
    pub region: Region,
    expected: Option<f64>,
    yields: Vec<f64>,
    /// Each kind of unit starts as one, for all of its part of the region.
    parts: Vec<(UnitKind, Interval, f64)>,
}

/// A stage that is there.
pub struct Stage {
    pub round: i32,
    pub target: Target,
    pub region: Region,
}

pub async fn draft(searches: Vec<(Target, Region)>) -> Vec<Draft> {
    let mut drafts = Vec::new();
    for (target, region) in searches {
        let plan = Plan::make(target, region).await;
        drafts.push(spawn_blocking(move || Draft::of(&plan)).await.expect("planning does not panic"));
    }
    drafts
}

/// Oldest first.
pub async fn of(db: impl PgExecutor<'_>, series: i64) -> Result<Vec<Stage>> {
    let mut stages = Vec::new();
    for row in query_file!("queries/series/stages.sql", series).fetch_all(db).await? {
        let (target, region) = v1::Search::check(Some(&row.search))?;
        stages.push(Stage { round: row.round, target, region });
    }
    Ok(stages)
}

pub fn regions_of(stages: &[Stage], k: Target) -> Vec<Region> {
    stages.iter().filter(|stage| stage.target == k).map(|stage| stage.region).collect()
}

impl Draft {
    fn of(plan: &Plan) -> Self {
        let (&Plan { target, region, expected, .. }, whole) = (plan, plan.region.interval());
        let parts = UnitKind::ALL.map(|kind| (kind, region.part(kind))).into_iter();
        let parts = parts.filter(|(_, part)| !part.is_empty());
        let parts = parts.map(|(kind, part)| (kind, part.clone(), plan.cost.of(&part))).collect();
        let step = plan.cost.of(&whole) / f64::from(YIELD_STEPS);
        let front = |steps| Interval { end: plan.cost.cut(&whole, f64::from(steps) * step), ..whole.clone() };
        let yields =
            expected.map(|all| (1..YIELD_STEPS).map(|steps| plan.expected_in(&front(steps))).chain([all]));
        Self { target, region, expected, yields: yields.into_iter().flatten().collect(), parts }
    }

    pub fn cost(&self) -> f64 {
        self.parts.iter().map(|&(.., cost)| cost).sum()
    }

    fn row(&self, name: &str) -> Value {
        let part = |(kind, part, _): &(UnitKind, Interval, f64)| json!({"kind": kind.name(), "start": part.start.to_string(), "end": part.end.to_string()});
        json!({
            "name": name, "search": v1::Search::new(self.target, &self.region), "cost": self.cost(),
            "least_kernel": cubes_kernel::least_version(&self.region), "expected": self.expected, "yields": self.yields,
            "parts": Vec::from_iter(self.parts.iter().map(part)),
        })
    }
}

impl Store {
    /// Gives each k of a complete search the stages that it lacks for these bounds. A repeat adds none.
    pub async fn widen(&self, name: &str, wanted: &v1::Search) -> Result<()> {
        let read = async {
            let named = campaigns::find(&self.db.pool(), name).await?;
            Ok((of(&self.db.pool(), named.series).await?, named))
        };
        let (stages, named) = self.db.attempt(read).await?;
        let series = named.whole(name)?;
        if named.is_hunt {
            return Err(Invalid::new(
                "search",
                format!("{name:?} is a hunt, which takes budget and no bounds"),
            )
            .into());
        }
        let (wanted, mut searches) = (v1::Search::check(Some(wanted))?.1, Vec::new());
        if ![&Cuts::default(), stages[0].region.cuts()].contains(&wanted.cuts()) {
            let cause = "an extension keeps the campaign's own --beyond and --dmin: give only zmax, dmax, pmin and pmax";
            return Err(Invalid::new("region", cause).into());
        }
        for k in stages.iter().filter(|stage| stage.round == 1).map(|stage| stage.target) {
            match cubes_planner::new_ground(
                Bounds { beyond: None, ..wanted.bounds() },
                &regions_of(&stages, k),
            ) {
                Ok(regions) => searches.extend(regions.into_iter().map(|region| (k, region))),
                Err(ExtensionError::NothingNew) => {}
                Err(error) => return Err(Invalid::new("region", error).into()),
            }
        }
        let drafts = draft(searches).await;
        let add = async {
            let mut change = self.change().await?;
            if of(change.db(), series).await?.len() != stages.len() {
                return Err(campaigns::refusal(name, "was changed meanwhile: look at it, and try again"));
            }
            let state = match named.state(change.db()).await? {
                CampaignState::Cancelled => {
                    return Err(campaigns::refusal(name, "was cancelled, which is final"));
                }
                CampaignState::Paused => CampaignState::Paused,
                _ => CampaignState::Running,
            };
            if !drafts.is_empty() {
                let lone = change.name_stages(name, [stages[0].target]).await?.remove(0);
                query_file!("queries/campaigns/rename_lone.sql", series, lone).execute(change.db()).await?;
                let names = change.name_stages(name, drafts.iter().map(|draft| draft.target)).await?;
                change.add_stages(series, &names, &drafts, state).await?;
                tracing::info!(campaign = name, stages = drafts.len(), "extended to {}", wanted.brief());
            }
            change.commit().await
        };
        self.db.attempt(add).await
    }
}

impl Change<'_> {
    /// `SERIES/K/N`, with the least N that is free.
    pub(super) async fn name_stages(
        &mut self,
        series: &str,
        targets: impl IntoIterator<Item = Target>,
    ) -> Result<Vec<String>> {
        let used = query_file_scalar!("queries/campaigns/names_under.sql", format!("{series}/"));
        let mut used = HashSet::<String>::from_iter(used.fetch_all(self.db()).await?);
        let free = |k| (1..).map(|n| format!("{series}/{k}/{n}")).find(|name| used.insert(name.clone()));
        Ok(targets.into_iter().filter_map(free).collect())
    }

    pub(super) async fn add_stages(
        &mut self,
        series: i64,
        names: &[String],
        drafts: &[Draft],
        state: CampaignState,
    ) -> Result<()> {
        if query_file!("queries/series/count.sql").fetch_one(self.db()).await?.stages as usize + drafts.len()
            > limits::STAGES
        {
            let most = limits::STAGES;
            return Err(StoreError::Refused(format!(
                "a database holds at most {most} stages: delete a campaign"
            )));
        }
        let rows = drafts.iter().zip(names).map(|(draft, name)| draft.row(name)).collect::<Value>();
        let insert = query_file_scalar!("queries/campaigns/insert.sql", series, rows, state as CampaignState);
        let mut stretches = Vec::new();
        for (campaign_id, draft) in insert.fetch_all(self.db()).await?.into_iter().zip(drafts) {
            for (kind, Interval { start, end }, cost) in draft.parts.iter().cloned() {
                stretches.push(Stretch {
                    campaign_id,
                    kind: kind.name().into(),
                    start,
                    end,
                    cost,
                    must_check: false,
                });
            }
        }
        self.queue(stretches).await
    }
}
