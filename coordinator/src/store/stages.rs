//! Adding stages to a campaign. They are planned first, outside the ledger's lock, and then added all at once.

use super::{Change, Place, Result, Store, StoreError};
use crate::appraisal::Appraisal;
use crate::rules::stretches::Stretch;
use cubes_common::{Checkpoint, Interval, Position, Region, Target, UnitKind, limits};
use cubes_planner::Stage;
use cubes_proto::v1;
use serde_json::{Value, json};
use sqlx::types::Json;
use sqlx::{PgExecutor, query_file, query_file_scalar};
use std::collections::{HashMap, HashSet};
use tokio::task::spawn_blocking;

/// The steps of a stage's cost at which its yield is noted, for the chart of chance against core-hours.
const YIELD_STEPS: u32 = 24;
/// Fewer new stages than this change little in how a query is best carried out.
const WORTH_NEW_STATISTICS: usize = 50;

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
#[derive(Clone, PartialEq)]
pub struct StageRow {
    pub id: i64,
    pub round: i32,
    pub target: Target,
    pub region: Region,
    /// If it was cancelled: where its first gap starts.
    pub gap: Option<Position>,
}

pub async fn draft(searches: Vec<(Target, Region)>) -> Vec<Draft> {
    let mut drafts = Vec::new();
    // One at a time, so that the work ends if nobody waits for it.
    for (target, region) in searches {
        let draft = spawn_blocking(move || Draft::new(target, region));
        drafts.push(draft.await.expect("planning does not panic"));
    }
    drafts
}

/// Oldest first.
pub async fn of(db: impl PgExecutor<'_>, campaign: i64) -> Result<Vec<StageRow>> {
    let mut stages = Vec::new();
    for row in query_file!("queries/stages/all.sql", campaign).fetch_all(db).await? {
        let (target, region) = v1::Search::check(Some(&row.search))?;
        stages.push(StageRow { id: row.id, round: row.round, target, region, gap: row.gap.map(|gap| gap.0) });
    }
    Ok(stages)
}

pub async fn search_of(db: impl PgExecutor<'_>, stage: i64) -> Result<(Target, Region)> {
    let search = query_file_scalar!("queries/stages/search.sql", stage).fetch_optional(db).await?;
    let search = search.ok_or_else(|| StoreError::NoCampaign(format!("#{stage}")))?;
    Ok(v1::Search::check(Some(&search))?)
}

/// For each k, the ground that further stages may leave out, since these have searched it or still will.
pub fn ground_of(stages: &[StageRow]) -> HashMap<Target, Vec<Region>> {
    let mut ground = HashMap::<_, Vec<_>>::new();
    for StageRow { target: k, region, gap, .. } in stages {
        let before =
            |gap: &Position| Stage { k: *k, region: *region, done: Checkpoint::at(gap.clone()) }.covered();
        ground.entry(*k).or_default().extend(gap.as_ref().map_or(Some(*region), before));
    }
    ground
}

impl Draft {
    fn new(target: Target, region: Region) -> Self {
        let (appraisal, whole) = (Appraisal::new(target, &region), region.interval());
        let (cost, expected) = (&appraisal.cost, appraisal.expected);
        let parts = UnitKind::ALL.map(|kind| (kind, region.part(kind))).into_iter();
        let parts = parts.filter(|(_, part)| !part.is_empty());
        let parts = parts.map(|(kind, part)| (kind, part.clone(), cost.of(&part))).collect();
        let step = cost.of(&whole) / f64::from(YIELD_STEPS);
        let front = |steps| Interval { end: cost.cut(&whole, f64::from(steps) * step), ..whole.clone() };
        let yields = expected
            .map(|all| (1..YIELD_STEPS).map(|steps| appraisal.expected_in(&front(steps))).chain([all]));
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
    /// What is to be done outside the ledger's lock, once so many stages have been added to a campaign.
    pub(super) async fn after_adding(&self, campaign: i64, stages: usize) {
        let upkeep = async {
            if stages >= WORTH_NEW_STATISTICS {
                query_file!("queries/stages/analyse.sql").execute(&self.db.pool()).await?;
            }
            self.weigh(campaign).await
        };
        // The stages are there, whatever becomes of this. Postgres and the sweep will see to it later.
        _ = self.db.attempt(upkeep).await;
        _ = self.forecast(campaign).await;
    }
}

impl Change<'_> {
    /// `CAMPAIGN/K/N`, with the least N that is free.
    pub(super) async fn name_stages(
        &mut self,
        campaign: &str,
        targets: impl IntoIterator<Item = Target>,
    ) -> Result<Vec<String>> {
        let used = query_file_scalar!("queries/stages/names_under.sql", format!("{campaign}/"));
        let mut used = HashSet::<String>::from_iter(used.fetch_all(self.db()).await?);
        let free = |k| (1..).map(|n| format!("{campaign}/{k}/{n}")).find(|name| used.insert(name.clone()));
        Ok(targets.into_iter().filter_map(free).collect())
    }

    pub(super) async fn mark_replaced(&mut self, stages: &[i64]) -> Result<()> {
        query_file!("queries/stages/mark_replaced.sql", stages).execute(self.db()).await?;
        self.derive(stages).await
    }

    pub(super) async fn add_stages(
        &mut self,
        campaign: i64,
        names: &[String],
        drafts: &[Draft],
    ) -> Result<()> {
        if query_file!("queries/campaigns/count.sql").fetch_one(self.db()).await?.stages as usize
            + drafts.len()
            > limits::STAGES
        {
            let most = limits::STAGES;
            return Err(StoreError::Refused(format!(
                "a database holds at most {most} stages: delete a campaign"
            )));
        }
        let rows = drafts.iter().zip(names).map(|(draft, name)| draft.row(name)).collect::<Value>();
        let insert = query_file_scalar!("queries/stages/insert.sql", campaign, rows);
        let mut stretches = Vec::new();
        for (stage, draft) in insert.fetch_all(self.db()).await?.into_iter().zip(drafts) {
            for (kind, Interval { start, end }, cost) in draft.parts.iter().cloned() {
                stretches.push(Stretch {
                    stage,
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
