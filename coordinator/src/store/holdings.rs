//! The ground that a hunt leaves out: its map, and all that this coordinator has searched or still will.

use super::stages::{self, Draft, StageRow};
use super::{Result, Store, campaigns};
use cubes_common::{Beyond, Bounds, Cuts, Position, Region, Target};
use cubes_map::{Day, Layers, Map, Visitor, check_name};
use cubes_planner::{Ground, Levels, Share, Territory, plan};
use cubes_proto::{Invalid, v1};
use sqlx::types::Json;
use sqlx::{PgExecutor, query_file, query_file_scalar};
use std::collections::BTreeMap;
use std::sync::Arc;
use tokio::task::spawn_blocking;

/// The dashboard draws so many k of a hunt.
const MOST_PANELS: usize = 9;

/// What a hunt was asked to do.
#[derive(Clone)]
pub struct Brief {
    pub targets: Vec<Target>,
    pub beyond: Vec<Beyond>,
    pub map: String,
    /// It may be empty.
    pub by: String,
    pub seed: u64,
}

/// Every stage for some k, those of deleted campaigns too.
#[derive(Clone)]
pub struct Holdings {
    sizes: Vec<i64>,
    last_stage: Option<i64>,
    /// By |k|.
    stages: Arc<BTreeMap<u64, ByCampaign>>,
}

/// By campaign and k, since the stages of one campaign may hold a level only together.
type ByCampaign = BTreeMap<(i64, i64), Vec<Holding>>;

struct Holding {
    k: Target,
    region: Region,
    /// The start and the end of each unit that is left.
    gaps: Vec<Position>,
    /// Whether the rest of it is to be searched.
    goes_on: bool,
}

impl Brief {
    pub fn new(
        targets: Vec<Target>,
        beyond: &[String],
        map: String,
        by: String,
        seed: u64,
    ) -> Result<Self, Invalid> {
        if !by.is_empty() {
            check_name(&by).map_err(|cause| Invalid::new("by", cause))?;
        }
        let map = check_map(map)?;
        let beyond =
            beyond.iter().map(|word| word.parse()).collect::<Result<Vec<_>, _>>().and_then(|beyond| {
                Region::cut(Bounds::default(), Cuts { beyond: beyond.clone(), ..Cuts::default() })
                    .and(Ok(beyond))
            });
        Ok(Self { targets, beyond: beyond.map_err(|error| Invalid::new("beyond", error))?, map, by, seed })
    }

    /// `None` if the campaign is no hunt.
    pub async fn of(db: impl PgExecutor<'_>, campaign: i64) -> Result<Option<Self>> {
        let Some(row) = query_file!("queries/hunts/brief.sql", campaign).fetch_optional(db).await? else {
            return Ok(None);
        };
        let targets = row.ks.iter().filter_map(|&k| Target::new(k.into()).ok()).collect();
        Ok(Some(Self::new(targets, &row.beyond, row.map, row.searcher, row.seed as u64)?))
    }

    pub async fn store(&self, db: impl PgExecutor<'_>, campaign: i64, crumb: f64) -> Result<()> {
        let ks = Vec::from_iter(self.targets.iter().map(|k| k.get()));
        let (beyond, seed) = (Vec::from_iter(self.beyond.iter().map(Beyond::to_string)), self.seed as i64);
        let insert =
            query_file!("queries/hunts/insert.sql", campaign, &ks, &beyond, crumb, self.map, self.by, seed);
        Ok(insert.execute(db).await.map(drop)?)
    }

    /// Each without what the map has.
    fn territories(&self, own: &[StageRow]) -> Result<Vec<Territory>, Invalid> {
        let territories =
            self.targets.iter().map(|&k| Territory::new(k, &self.beyond, first(own, k))).collect();
        let (name, today) = (Some(&*self.by).filter(|name| !name.is_empty()), Day::today());
        let restricted =
            self.map.parse().and_then(|map: Map| map.restrict(territories, Visitor::new(name, &today)));
        restricted.map_err(|error| Invalid::new("map", error))
    }
}

/// Postgres stores no text with a NUL.
fn check_map(map: String) -> Result<String, Invalid> {
    if map.contains('\0') { Err(Invalid::new("map", "holds a NUL")) } else { Ok(map) }
}

fn first(own: &[StageRow], k: Target) -> Option<&Region> {
    own.iter().find(|stage| stage.target == k).map(|stage| &stage.region)
}

impl Holdings {
    /// As they bear on one campaign, or on a new one.
    pub async fn read(db: impl PgExecutor<'_>, targets: &[Target], campaign: Option<i64>) -> Result<Self> {
        let (sizes, mut last_stage) = (Vec::from_iter(targets.iter().map(|k| k.get().abs())), None);
        let mut stages = BTreeMap::<_, ByCampaign>::new();
        for row in query_file!("queries/hunts/holdings.sql", &sizes, campaign).fetch_all(db).await? {
            let (k, region) = v1::Search::check(Some(&row.search))?;
            let gaps = row.gaps.iter().map(|border| border.parse()).collect::<Result<_, _>>();
            let gaps = gaps.map_err(|error| Invalid::new("gaps", error))?;
            let holding = Holding { k, region, gaps, goes_on: row.goes_on };
            stages.entry(k.size()).or_default().entry((row.campaign, k.get())).or_default().push(holding);
            last_stage = last_stage.max(row.id);
        }
        Ok(Self { sizes, last_stage, stages: Arc::new(stages) })
    }

    /// False if a stage has been added since.
    pub async fn are_all(&self, db: impl PgExecutor<'_>) -> Result<bool> {
        Ok(query_file_scalar!("queries/hunts/last_stage.sql", &self.sizes).fetch_one(db).await?
            <= self.last_stage)
    }

    /// What some parts of the stages hold.
    fn ground(&self, levels: &Levels, parts: fn(&Holding) -> Vec<Region>) -> Ground {
        let of_campaign = |stages: &Vec<Holding>| {
            let levels = Levels::new(stages[0].k, levels.base().clone());
            levels.ground(&Vec::from_iter(stages.iter().flat_map(parts))).patches().to_vec()
        };
        self.stages
            .get(&levels.k().size())
            .into_iter()
            .flat_map(BTreeMap::values)
            .flat_map(of_campaign)
            .collect()
    }

    /// At most one for each k of a hunt that has these stages of its `own`.
    pub async fn next_stages(&self, brief: &Brief, own: &[StageRow], cost: f64) -> Result<Vec<Draft>> {
        let shares = self.next_shares(brief, own, cost).await?.into_iter();
        Ok(stages::draft(shares.filter_map(|(k, share)| Some((k, share.region?))).collect()).await)
    }

    pub async fn next_shares(
        &self,
        brief: &Brief,
        own: &[StageRow],
        cost: f64,
    ) -> Result<Vec<(Target, Share)>> {
        let (holdings, brief, own) = (self.clone(), brief.clone(), own.to_vec());
        let choose = move || {
            let mut territories = brief.territories(&own)?;
            for Territory { levels, taken, .. } in &mut territories {
                *taken = taken.with(&holdings.ground(levels, Holding::searched_in_the_end));
            }
            let shares = plan(&territories, cost, Some(brief.seed), 1);
            Ok(territories.iter().map(Territory::k).zip(shares).collect())
        };
        spawn_blocking(choose).await.expect("planning does not panic")
    }
}

impl Holding {
    /// The whole values of p between its gaps.
    fn searched(&self) -> Vec<Region> {
        let whole = self.region.interval();
        let borders = Vec::from_iter([&whole.start].into_iter().chain(&self.gaps).chain([&whole.end]));
        let part = |stretch: &[&Position]| {
            let pmax = if *stretch[1] == whole.end {
                self.region.bounds().pmax
            } else {
                Some(u128::from(stretch[1].p()) - 1)
            };
            (stretch[0].next_p() < stretch[1].p())
                .then(|| self.region.with_primes(Some(stretch[0].next_p().into()), pmax).ok())?
        };
        borders.chunks_exact(2).filter_map(part).collect()
    }

    fn searched_in_the_end(&self) -> Vec<Region> {
        if self.goes_on { vec![self.region] } else { self.searched() }
    }
}

impl Store {
    /// What a hunt plans from: its brief for the k that are unsolved, its own stages, and the holdings of those k.
    pub(super) async fn footing(
        &self,
        campaign: i64,
        unsolved: &[i64],
    ) -> Result<Option<(Brief, Vec<StageRow>, Holdings)>> {
        let pool = self.db.pool();
        let own = self.db.attempt(stages::of(&pool, campaign)).await?;
        let Some(mut brief) = self.db.attempt(Brief::of(&pool, campaign)).await? else { return Ok(None) };
        brief.targets.retain(|k| unsolved.contains(&k.get()));
        let holdings = self.db.attempt(Holdings::read(&pool, &brief.targets, Some(campaign))).await?;
        Ok(Some((brief, own, holdings)))
    }

    /// Gives a hunt another map. It is read first, outside the ledger's lock.
    pub async fn remap(&self, name: &str, map: &str) -> Result<()> {
        let pool = self.db.pool();
        let campaign = self.db.attempt(campaigns::find(&pool, name)).await?.whole(name)?;
        let not_a_hunt = || Invalid::new("map", format!("{name:?} is no hunt, and leaves out no map"));
        let old = self.db.attempt(Brief::of(&pool, campaign)).await?.ok_or_else(not_a_hunt)?;
        let (brief, own) = (
            Brief { map: check_map(map.into())?, ..old },
            self.db.attempt(stages::of(&pool, campaign)).await?,
        );
        spawn_blocking(move || brief.territories(&own)).await.expect("reading does not panic")?;
        let store = async {
            let mut change = self.change().await?;
            if campaigns::find(change.db(), name).await?.wish.is_final() {
                return Err(campaigns::refusal(name, "was cancelled, which is final"));
            }
            query_file!("queries/hunts/set_map.sql", campaign, map).execute(change.db()).await?;
            change.derive_all(campaign).await?;
            change.commit().await
        };
        self.db.attempt(store).await?;
        tracing::info!(campaign = name, "has a new map");
        self.after_adding(campaign, 0).await;
        Ok(())
    }

    /// For the first k of a hunt that have a stage. Any other campaign has none.
    pub async fn layers(&self, name: &str) -> Result<Vec<Layers>> {
        let pool = self.db.pool();
        let campaign = campaigns::find(&pool, name).await?.campaign;
        let Some(Brief { mut targets, beyond, map, .. }) = Brief::of(&pool, campaign).await? else {
            return Ok(Vec::new());
        };
        let own = stages::of(&pool, campaign).await?;
        targets.retain(|&k| first(&own, k).is_some());
        targets.truncate(MOST_PANELS);
        let holdings = Holdings::read(&pool, &targets, Some(campaign)).await?;
        let draw = move || {
            let (map, today): (Map, _) = (map.parse().unwrap_or_default(), Day::today());
            let panel = |&k: &Target| {
                let levels = Territory::new(k, &beyond, first(&own, k)).levels;
                let mut layers = map
                    .chart(levels.clone(), &today)
                    .layers(holdings.ground(&levels, Holding::searched_in_the_end));
                layers.searched = layers.searched.with(&holdings.ground(&levels, Holding::searched));
                layers
            };
            targets.iter().map(panel).collect()
        };
        Ok(spawn_blocking(draw).await.expect("drawing does not panic"))
    }
}
