//! Starting a campaign: one region for each of its k, or a hunt.

use super::campaigns::{self, check_budget, check_priority};
use super::holdings::{Brief, Holdings};
use super::stages::{self, Draft};
use super::{Change, Result, Store, StoreError};
use crate::rules::hunting::{self, Accounts};
use crate::rules::{budgets, covering};
use cubes_common::{Region, Target, limits};
use cubes_proto::{Invalid, check_text, v1};
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor, query_file, query_file_scalar};
use std::collections::HashSet;

const DEFAULT_PRIORITY: i32 = 10;
const MOST_WARNINGS: usize = 10;
/// A hunt is planned again if another has taken ground of its k meanwhile.
const TRIES: usize = 3;

/// A request that has been checked.
struct Launch<'a> {
    request: &'a v1::LaunchRequest,
    targets: Vec<Target>,
    /// `None` for a hunt.
    region: Option<Region>,
    brief: Brief,
    priority: i32,
}

enum Launched {
    New {
        campaign: i64,
        stages: usize,
    },
    /// With the warnings of what is not as was asked.
    Repeat(Vec<String>),
}

impl Store {
    /// Nothing is stored until the first stages are planned, and then all of it is.
    pub async fn launch(&self, request: &v1::LaunchRequest) -> Result<v1::LaunchResponse> {
        let launch = Launch::check(request)?;
        let look = async {
            let mut db = self.db.pool().acquire().await?;
            let pace = query_file!("queries/campaigns/usual_pace.sql").fetch_one(&mut *db).await?;
            Ok((launch.as_repeat(&mut db).await?, pace))
        };
        let (repeat, usual) = self.db.attempt(look).await?;
        let accounts = Accounts::of_new_hunt(request.budget, usual.pace, usual.fleet_speed);
        let launched = match repeat {
            Some(warnings) => Launched::Repeat(warnings),
            None => self.plan_and_add(&launch, accounts).await?,
        };
        let (created, warnings) = match launched {
            Launched::Repeat(warnings) => (false, warnings),
            Launched::New { campaign, stages } => {
                self.after_adding(campaign, stages).await;
                (true, self.db.attempt(launch.doubts(&self.db.pool(), campaign)).await?)
            }
        };
        let campaign = Some(self.db.attempt(self.campaign(&request.name)).await?);
        Ok(v1::LaunchResponse { campaign, created, warnings, knows_maps: true })
    }

    async fn plan_and_add(&self, launch: &Launch<'_>, accounts: Accounts) -> Result<Launched> {
        // Only a hunt heeds other stages.
        let hunted = if launch.region.is_none() { &launch.targets[..] } else { &[] };
        for _ in 0..TRIES {
            let holdings = self.db.attempt(Holdings::read(&self.db.pool(), hunted, None)).await?;
            let drafts = launch.first_stages(&holdings, accounts.cost_to_plan(&self.policy())).await?;
            let add = async {
                let mut change = self.change().await?;
                match holdings.are_all(change.db()).await? {
                    true => change.launch(launch, &drafts, accounts.pace).await.map(Some),
                    false => Ok(launch.as_repeat(change.db()).await?.map(Launched::Repeat)),
                }
            };
            if let Some(launched) = self.db.attempt(add).await? {
                return Ok(launched);
            }
        }
        Err(StoreError::Refused("other campaigns keep taking ground for these k: try again".into()))
    }
}

impl Change<'_> {
    async fn launch(mut self, launch: &Launch<'_>, drafts: &[Draft], pace: f64) -> Result<Launched> {
        let v1::LaunchRequest { name, budget, stop_at_first, .. } = launch.request;
        if let Some(warnings) = launch.as_repeat(self.db()).await? {
            return Ok(Launched::Repeat(warnings));
        }
        if query_file!("queries/campaigns/count.sql").fetch_one(self.db()).await?.campaigns
            >= limits::CAMPAIGNS as i64
        {
            let most = limits::CAMPAIGNS;
            return Err(StoreError::Refused(format!(
                "a database holds at most {most} campaigns: delete one"
            )));
        }
        let insert = query_file_scalar!(
            "queries/campaigns/insert.sql",
            name,
            launch.priority,
            *budget,
            stop_at_first,
            pace
        );
        let campaign = insert.fetch_one(self.db()).await?;
        let names = match (launch.region, drafts) {
            (Some(_), [_]) => vec![name.clone()],
            _ => self.name_stages(name, drafts.iter().map(|draft| draft.target)).await?,
        };
        if launch.region.is_none() {
            let crumb = hunting::crumb(budget.unwrap_or(0.0));
            launch.brief.store(self.db(), campaign, crumb).await?;
        }
        self.add_stages(campaign, &names, drafts).await?;
        self.commit().await?;
        tracing::info!(campaign = name, budget, stages = drafts.len(), "created: {launch}");
        Ok(Launched::New { campaign, stages: drafts.len() })
    }
}

impl<'a> Launch<'a> {
    fn check(request: &'a v1::LaunchRequest) -> Result<Self, Invalid> {
        check_text("name", &request.name, limits::NAME_CHARS)?;
        request.budget.map(check_budget).transpose()?;
        let targets =
            request.ks.iter().map(|&k| Target::new(k.into()).map_err(|error| Invalid::new("k", error)));
        let targets: Vec<Target> = targets.collect::<Result<_, _>>()?;
        if !(1..=limits::CAMPAIGNS).contains(&targets.len()) {
            return Err(Invalid::new(
                "k",
                format!("a campaign takes from 1 to {} values", limits::CAMPAIGNS),
            ));
        }
        if HashSet::<&i64>::from_iter(&request.ks).len() < targets.len() {
            return Err(Invalid::new("k", "a value is given twice"));
        }
        let search = request.search.clone().map(|search| v1::Search { k: request.ks[0], ..search });
        let region =
            search.map(|search| v1::Search::check(Some(&search))).transpose()?.map(|(_, region)| region);
        if let Some(cube) = targets.iter().find(|k| region.is_none() && k.cube_root().is_some()) {
            return Err(Invalid::new("k", format!("{cube} is a cube, and a cube has no hunt")));
        }
        let priority = check_priority(request.priority)?.unwrap_or(DEFAULT_PRIORITY);
        let v1::LaunchRequest { beyond, map, by, seed, .. } = request;
        let seed = seed.unwrap_or_else(|| fastrand::u64(..));
        let brief = Brief::new(targets.clone(), beyond, map.clone(), by.clone(), seed)?;
        Ok(Self { request, targets, region, brief, priority })
    }

    fn ks(&self) -> Vec<i64> {
        self.targets.iter().map(|k| k.get()).collect()
    }

    async fn first_stages(&self, holdings: &Holdings, cost: Option<f64>) -> Result<Vec<Draft>> {
        let Some(region) = self.region else {
            let drafts = holdings.next_stages(&self.brief, &[], cost.unwrap_or(0.0)).await?;
            let too_small = Invalid::new("budget", "reaches no ground that is free for this hunt");
            return if drafts.is_empty() { Err(too_small.into()) } else { Ok(drafts) };
        };
        Ok(stages::draft(self.targets.iter().map(|&k| (k, region)).collect()).await)
    }

    /// `None` if the name is free. If this same search has it, the warnings of what is not as was asked.
    async fn as_repeat(&self, db: &mut PgConnection) -> Result<Option<Vec<String>>> {
        let v1::LaunchRequest { name, budget, stop_at_first, .. } = self.request;
        let named = match campaigns::find(&mut *db, name).await {
            Err(StoreError::NoCampaign(_)) => return Ok(None),
            named => named?,
        };
        let terms = query_file!("queries/campaigns/terms.sql", named.campaign).fetch_one(&mut *db).await?;
        let (ours, theirs) = (&self.brief, Brief::of(&mut *db, named.campaign).await?);
        let differs =
            |part: fn(&Brief) -> &String| theirs.as_ref().is_some_and(|own| part(own) != part(ours));
        let stages = stages::of(&mut *db, named.campaign).await?;
        let first = stages.iter().filter(|stage| stage.round == 1).map(|stage| (stage.target, stage.region));
        let is_same = match self.region {
            Some(region) => !named.is_hunt && first.eq(self.targets.iter().map(|&k| (k, region))),
            None => {
                theirs.as_ref().is_some_and(|own| own.targets == ours.targets && own.beyond == ours.beyond)
            }
        };
        if !is_same || named.stage.is_some() {
            return Err(StoreError::NameTaken(name.clone()));
        }
        let its_budget =
            terms.budget.map_or("no budget".into(), |hours| format!("a budget of {hours} core-hours"));
        let differences = [
            (named.wish.is_final(), "was cancelled, which is final: delete it, or take another name".into()),
            (
                terms.priority != self.priority,
                format!("keeps its priority of {}: see `cubes campaign priority`", terms.priority),
            ),
            (
                !budgets::are_alike(terms.budget, *budget),
                format!("still has {its_budget}: see `cubes campaign extend`"),
            ),
            (differs(|brief| &brief.map), "keeps the map that it has: see `cubes campaign extend`".into()),
            (differs(|brief| &brief.by), "keeps the --as that it has".into()),
            (terms.stop_at_first && !stop_at_first, "still stops at its first solution".into()),
            (!terms.stop_at_first && *stop_at_first, "does not stop at its first solution".into()),
        ];
        Ok(Some(
            differences
                .into_iter()
                .filter(|(differs, _)| *differs)
                .map(|(_, how)| format!("{name} {how}"))
                .collect(),
        ))
    }

    /// The ways in which a new campaign may be work for nothing.
    async fn doubts(&self, db: impl PgExecutor<'_>, campaign: i64) -> Result<Vec<String>> {
        let Some(region) = self.region else { return Ok(Vec::new()) };
        if region.is_empty() {
            return Ok(vec!["the region is empty: its bounds leave nothing to search".into()]);
        }
        let (ks, zmax) = (self.ks(), region.zmax().to_string());
        let rivals = query_file!("queries/campaigns/rivals.sql", campaign, &ks, zmax).fetch_all(db).await?;
        let doubt = |name: String, search: &v1::Search| {
            v1::Search::check(Some(search))
                .is_ok_and(|(_, other)| covering::covers(&other, &region))
                .then(|| format!("{name} already covers all of this region for k = {}", search.k))
        };
        let doubts = rivals.into_iter().filter_map(|rival| doubt(rival.name, &rival.search));
        Ok(doubts.take(MOST_WARNINGS).collect())
    }
}

impl std::fmt::Display for Launch<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self.targets[..] {
            [k] => write!(f, "-k {k}")?,
            _ => write!(f, "{} values of k", self.targets.len())?,
        }
        match self.region {
            Some(region) => write!(f, " {}", region.brief()),
            None => write!(f, ", as a hunt"),
        }
    }
}
