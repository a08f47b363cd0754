//! `cubes campaign create`, `hunt` and `extend`: the orders that make work, and say what it will cost.

use super::summary::{describe, print_state, print_summary};
use super::{Operator, status};
use crate::args::{Narrowing, RegionArgs, beyond, core_seconds};
use crate::bad_input;
use crate::commands::hunting::{MapArgs, caveat, hunted, pools, read_map};
use crate::commands::targets::{Targets, Word};
use crate::output::{chance, core_time, say};
use anyhow::{Context, ensure};
use cubes_common::{Beyond, Target, limits, number};
use cubes_map::{Day, Map};
use cubes_planner::published;
use cubes_proto::{check_text, v1};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Create {
    /// A name for the campaign
    name: String,
    /// The number to write as a sum of three cubes, an inclusive range such as 1000..1100, or `open`
    #[arg(short, value_name = "KS", allow_hyphen_values = true, required_unless_present = "more")]
    k: Vec<Word>,
    /// More of the same. Each k gets the same region
    #[arg(value_name = "KS", allow_negative_numbers = true)]
    more: Vec<Word>,
    #[command(flatten)]
    region: RegionArgs,
    #[command(flatten)]
    terms: Terms,
}

#[derive(clap::Args)]
pub struct Hunt {
    /// A name for the hunt
    name: String,
    #[command(flatten)]
    targets: Targets,
    /// Leave out an earlier search, in place of the published ones. It can be repeated, or be `none`
    #[arg(long, value_name = "ZMAX:DMAX", value_parser = beyond)]
    beyond: Vec<Beyond>,
    #[command(flatten)]
    map: MapArgs,
    #[command(flatten)]
    terms: Terms,
}

#[derive(clap::Args)]
struct Terms {
    /// Stop when this much is spent, such as 500core-hours or 10core-years. A hunt without one never ends
    #[arg(long, value_parser = core_seconds)]
    budget: Option<f64>,
    /// From 1 to 1000. Campaigns share the workers in proportion to it [default: 10]
    #[arg(long, value_name = "N")]
    priority: Option<u32>,
    /// Stop the work on each k at its first solution
    #[arg(long)]
    stop_at_first: bool,
}

#[derive(clap::Args)]
pub struct Extend {
    /// The campaign or hunt
    name: String,
    /// How much to add, such as 500core-hours or 10core-years
    #[arg(long, value_parser = core_seconds, required_unless_present_any = ["zmax", "map"], conflicts_with_all = ["zmax", "Narrowing"])]
    budget: Option<f64>,
    /// For a hunt: plan by this map from now on, in place of the one that it has
    #[arg(long, value_name = "FILE", conflicts_with = "zmax")]
    map: Option<PathBuf>,
    /// The new largest |z|. With the flags below, it gives the whole of the wider region
    #[arg(long, value_name = "Z", value_parser = number::parse, allow_hyphen_values = true)]
    zmax: Option<u128>,
    #[command(flatten)]
    narrowing: Narrowing,
}

impl Create {
    pub fn request(&self) -> anyhow::Result<v1::LaunchRequest> {
        let targets = Word::expand(&[&self.k[..], &self.more[..]].concat())?;
        let search = Some(v1::Search::new(targets[0], &self.region.region()?));
        Ok(v1::LaunchRequest { search, ..self.terms.request(&self.name, &targets)? })
    }
}

impl Hunt {
    pub fn request(&self) -> anyhow::Result<v1::LaunchRequest> {
        let targets = hunted(&self.targets.list()?, &self.beyond)?;
        Ok(v1::LaunchRequest {
            beyond: self.beyond.iter().map(Beyond::to_string).collect(),
            map: digest(&self.map.read(&targets)?, &targets)?,
            by: self.map.by.clone().unwrap_or_default(),
            seed: self.map.seed,
            ..self.terms.request(&self.name, &targets)?
        })
    }
}

/// What a coordinator is sent of a map.
fn digest(map: &Map, targets: &[Target]) -> anyhow::Result<String> {
    let (digest, most) = (map.digest(targets, &Day::today()).to_string(), limits::MAP_BYTES / 2);
    match digest.len() <= most {
        true => Ok(digest),
        false => {
            Err(bad_input(format!("the map has more than {} MB for these k: hunt fewer at once", most >> 20)))
        }
    }
}

fn targets_of(campaign: &v1::Campaign) -> Vec<Target> {
    campaign.ks.iter().filter_map(|&k| Target::new(k.into()).ok()).collect()
}

impl Terms {
    fn request(&self, name: &str, targets: &[Target]) -> anyhow::Result<v1::LaunchRequest> {
        check_text("the name", name, limits::NAME_CHARS).map_err(bad_input)?;
        if targets.len() > limits::CAMPAIGNS {
            let (most, given) = (limits::CAMPAIGNS, targets.len());
            return Err(bad_input(format!(
                "a campaign takes at most {most} values of k, and these are {given}: make several"
            )));
        }
        Ok(v1::LaunchRequest {
            name: name.into(),
            ks: targets.iter().map(|k| k.get()).collect(),
            priority: self.priority,
            stop_at_first: self.stop_at_first,
            budget: self.budget.map(|seconds| seconds / 3600.0),
            ..Default::default()
        })
    }
}

pub async fn launch(request: v1::LaunchRequest, operator: Operator, json: bool) -> anyhow::Result<()> {
    let (name, mut operator) = (request.name.clone(), operator.unhurried());
    let needs_maps = !request.map.is_empty() || !request.by.is_empty() || request.seed.is_some();
    let doubted = request.ks.iter().filter_map(|&k| Target::new(k.into()).ok());
    let doubted = Vec::from_iter(doubted.filter(|_| request.search.is_none() && request.beyond.is_empty()));
    if request.search.is_none() {
        tracing::info!("planning the first stages");
    }
    let launched =
        operator.call(request, |mut client, request| async move { client.launch(request).await }).await?;
    ensure!(
        launched.knows_maps || !needs_maps,
        "the coordinator is too old for --map, --as and --seed, and has ignored them: cancel {name}, and upgrade it"
    );
    if !launched.created {
        tracing::warn!("{name} exists already, and nothing was changed");
    }
    launched.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    print_outlook(&mut operator, &name, json).await?;
    for k in doubted {
        caveat(k, &published::base(k))
            .inspect(|caveat| tracing::warn!("as for the chance of k = {k}: {caveat}"));
    }
    Ok(())
}

impl Extend {
    pub async fn run(&self, mut operator: Operator, json: bool) -> anyhow::Result<()> {
        let (name, region) = (&self.name, self.zmax.map(|zmax| self.narrowing.region(zmax)).transpose()?);
        let before = operator.campaign(name).await?;
        let mut request = v1::ExtendRequest { name: name.clone(), ..Default::default() };
        if let Some(region) = region {
            let first_k = Target::new(before.search.unwrap_or_default().k.into())?;
            request.search = Some(v1::Search::new(first_k, &region));
        } else {
            let end = if before.is_hunt { "extends itself" } else { "runs to its end" };
            if let Some(seconds) = self.budget {
                request.old_budget =
                    before.budget.ok_or_else(|| bad_input(format!("{name} has no budget, and {end}")))?;
                request.budget = request.old_budget + seconds / 3600.0;
            }
            request.map =
                self.map.as_deref().map(|path| digest(&read_map(path)?, &targets_of(&before))).transpose()?;
        }
        let mut operator = operator.unhurried();
        let after =
            operator.call(request, |mut client, request| async move { client.extend(request).await }).await?;
        if region.is_some() && (after.stages, &after.state) == (before.stages, &before.state) {
            tracing::warn!("{name} has all of that region already, and nothing was changed");
        } else if after.is_hunt {
            tracing::info!("its next stages are planned when the work that waits runs low");
        }
        print_outlook(&mut operator, name, json).await
    }
}

async fn print_outlook(operator: &mut Operator, name: &str, json: bool) -> anyhow::Result<()> {
    let status =
        operator.status(name).await.context("the order was carried out, but its outcome cannot be shown");
    let v1::StatusResponse { campaign, targets, .. } = status?;
    let campaign = campaign.unwrap_or_default();
    if json {
        return print_summary(&campaign, &targets, true);
    }
    print_state(&campaign, false)?;
    say!("  {}", describe(&campaign))?;
    let (cost, unspent) =
        (core_time(campaign.core_hours_left), campaign.budget.map(|budget| budget - campaign.core_hours));
    match unspent {
        Some(_) if campaign.is_hunt => say!("  cost: at most {cost}, which is what its budget has left"),
        None if campaign.is_hunt => {
            say!(
                "  cost: about {cost} for the stages planned; more will follow until it is paused, cancelled or out of ground"
            )
        }
        Some(unspent) if unspent < campaign.core_hours_left => {
            say!("  cost: about {cost} to go, but its budget stops it after {}", core_time(unspent.max(0.0)))
        }
        _ => say!("  cost: about {cost} to go; the first workers will measure it"),
    }?;
    let stages = if campaign.is_hunt { operator.list(Some(name)).await? } else { Vec::new() };
    let planned: f64 = stages.iter().map(|stage| stage.core_hours_left).sum();
    if campaign.is_hunt && unspent.is_some_and(|unspent| planned < unspent / 2.0) {
        say!("  planned so far: {}. The rest is planned later, by the workers' speed", core_time(planned))?;
    }
    if let Some(in_all) = campaign.chance {
        let whose = if campaign.is_hunt { pools(&targets_of(&campaign))[0].0 } else { "" };
        say!(
            "  chance of a solution{whose} {}: {} (heuristic)",
            status::whole_of(&campaign),
            chance(in_all)
        )?;
    }
    Ok(status::side_by_side(&targets).iter().try_for_each(|line| say!("  {line}"))?)
}
