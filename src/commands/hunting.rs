//! What the commands that plan a hunt share: its k, its map, and how chances are pooled.

use crate::bad_input;
use crate::commands::verify::report::plain;
use cubes_common::{Beyond, Bounds, Cuts, Region, Target};
use cubes_map::{Map, MapError, check_name};
use cubes_planner::published::{self, is_open};
use cubes_planner::{Base, Quarry, Share, Territory, plan};
use cubes_worker::alone::Brief;
use cubes_worker::timing::Machine;
use std::cell::RefCell;
use std::path::{Path, PathBuf};

/// Planning takes a moment for each.
const MOST_TARGETS: usize = 1000;
const SEARCHED_FURTHER: &str =
    "it is known to have been searched further than we can cite, so the true chance is less";

#[derive(clap::Args)]
pub struct MapArgs {
    /// Leave out what this map has as searched, or as reserved by others
    #[arg(long, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// The name that certificates give. If the map has a reservation under it, the hunt keeps to that
    #[arg(long = "as", value_name = "NAME", value_parser = check_name)]
    pub by: Option<String>,
    /// Repeat the random stretches that a small hunt takes [default: new ones]
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
}

impl MapArgs {
    /// An empty one, if none is named.
    pub fn read(&self, targets: &[Target]) -> anyhow::Result<Map> {
        let map = self.map.as_deref().map_or_else(|| Ok(Map::default()), read_map)?;
        for k in targets.iter().filter(|&&k| map.is_settled(k)) {
            tracing::warn!("passing over {k}: the map has a solution for it");
        }
        Ok(map)
    }

    pub fn brief<'a>(
        &'a self,
        targets: &'a [Target],
        beyond: &'a [Beyond],
        budget: f64,
        map: &'a Map,
    ) -> Brief<'a> {
        let mut brief = Brief::new(targets, budget, map);
        (brief.beyond, brief.name) = (beyond, self.by.as_deref());
        brief.seed = self.seed.unwrap_or_else(|| fastrand::u64(..));
        brief
    }
}

pub fn read_map(path: &Path) -> anyhow::Result<Map> {
    Map::read(path).map_err(|error| unreadable(path, error))
}

pub fn unreadable(path: &Path, error: MapError) -> anyhow::Error {
    bad_input(plain(&format!("cannot read the map {}: {error}", path.display())))
}

/// A budget can only be divided among the k whose chances are known.
pub fn hunted(targets: &[Target], beyond: &[Beyond]) -> anyhow::Result<Vec<Target>> {
    const REASON: &str = "no density of solutions is known for a cube";
    if targets.len() > MOST_TARGETS {
        return Err(bad_input(format!("a hunt takes at most {MOST_TARGETS} values of k")));
    }
    Region::cut(Bounds::default(), Cuts { beyond: beyond.to_vec(), ..Cuts::default() }).map_err(bad_input)?;
    let (cubes, others): (Vec<Target>, Vec<Target>) = targets.iter().partition(|k| k.cube_root().is_some());
    if others.is_empty() {
        return Err(bad_input(format!("there is nothing to plan a hunt by: {REASON}. Use `cubes search`")));
    }
    if !cubes.is_empty() {
        tracing::warn!("passing over {}: {REASON}", Target::words(&cubes));
    }
    Ok(others)
}

/// What complete searches leave out of the same ground.
pub fn quarries(territories: &[Territory]) -> Vec<Quarry> {
    let quarry = |own: &Territory| Quarry {
        k: own.k(),
        beyond: own.levels.base().rectangles().to_vec(),
        searched: Vec::new(),
    };
    territories.iter().map(quarry).collect()
}

/// What a brief's budget buys on this machine, and the pace there.
pub fn fit(machine: Machine, threads: usize, brief: &Brief, territories: &[Territory]) -> (Vec<Share>, f64) {
    let shares = RefCell::new(Vec::new());
    let (_, pace) = machine.fit(&quarries(territories), brief.budget, |cost| {
        shares.replace(plan(territories, cost, Some(brief.seed), threads));
        shares.borrow().iter().map(|share| share.region).collect()
    });
    (shares.into_inner(), pace)
}

/// The k whose chances may be added up, each group with the words that follow a chance. Those are none if all are
/// in one.
pub fn pools(targets: &[Target]) -> Vec<(&'static str, Vec<Target>)> {
    match targets.iter().partition::<Vec<Target>, _>(|&&k| is_open(k)) {
        (open, others) if open.is_empty() || others.is_empty() => vec![("", targets.to_vec())],
        (open, others) => vec![(" for the open k", open), (" for the other k", others)],
    }
}

/// What is to be said beside the chance of a k.
pub fn caveat(k: Target, base: &Base) -> Option<&'static str> {
    (published::was_searched_further(k) && *base == published::base(k)).then_some(SEARCHED_FURTHER)
}
