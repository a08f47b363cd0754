//! `cubes plan`: what a search costs on this machine, and what it may find.

mod hunt;
mod overview;

use super::hunting::{MapArgs, caveat};
use super::targets::Targets;
use crate::args::{Compute, Narrowing, core_seconds};
use crate::bad_input;
use crate::output::{odds, percent, rounded, say, time};
use cubes_common::{Beyond, Region, Target, UnitKind, number};
use cubes_planner::{
    Densities, Measure, Quarry, Territory, best_complete, chance, expected_solutions, published,
};
use cubes_worker::timing::PIECES;
use serde_json::json;
use std::collections::BTreeSet;

const PUBLISHED_BOUNDS: &str =
    "|z| ≤ 10¹⁹ with d ≤ 1.85·10¹⁷, by Booker and Sutherland (a second-hand bound)";

/// Core-seconds on this machine for each kind of unit.
type Costs = [f64; 2];

#[derive(clap::Args)]
// Changing an argument moves it to the end, so the rest must follow it there.
#[command(mut_arg("first", |ks| ks.required(false).default_value("open")), mut_arg("rest", |ks| ks))]
pub struct Plan {
    #[command(flatten)]
    targets: Targets,
    /// Divide the budget among the k, and choose by yield what to search, for the best chance of any solution
    #[arg(long, requires = "budget")]
    hunt: bool,
    /// The largest |z|, where |x| ≥ |y| ≥ |z|
    #[arg(long, value_name = "Z", value_parser = number::parse, allow_hyphen_values = true)]
    zmax: Option<u128>,
    #[command(flatten)]
    narrowing: Narrowing,
    /// Choose the region with the best chance for this much work, such as 500core-hours or 10core-years
    #[arg(long, value_parser = core_seconds, conflicts_with_all = ["zmax", "dmin", "dmax", "pmin", "pmax", "table"])]
    budget: Option<f64>,
    #[command(flatten)]
    map: MapArgs,
    #[command(flatten)]
    compute: Compute,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

impl Plan {
    pub fn run(self) -> anyhow::Result<()> {
        let targets = self.targets.list()?;
        match self.budget {
            Some(budget) if self.hunt => self.plan_hunt(&targets, budget),
            None if self.zmax.is_none() && self.narrowing.has_bounds() => {
                Err(bad_input("a region needs --zmax"))
            }
            None if self.zmax.is_none() => self.overview(&targets),
            _ if self.map.map.is_some() => Err(bad_input("only a hunt leaves out a map: add --hunt")),
            Some(_) if targets.len() > 1 => Err(bad_input("to divide a budget among several k, add --hunt")),
            _ => targets.into_iter().try_for_each(|k| self.plan(k)),
        }
    }

    fn plan(&self, k: Target) -> anyhow::Result<()> {
        let published = published(k);
        let (region, costs) = match self.budget {
            Some(budget) => self.spend(Quarry::new(k, &self.narrowing.beyond), budget)?,
            None => {
                let region = self.narrowing.region(self.zmax.unwrap_or_default())?;
                let machine = self.compute.machine();
                (region, machine.time_kinds(&machine.kernel(k, region), PIECES).map(|kind| kind.core_seconds))
            }
        };
        let densities = Densities::of(k);
        let expected = densities.map(|densities| expected_solutions(k, densities, &region));
        let suggested = published
            .filter(|&published| !region.cuts().beyond.iter().any(|&beyond| covers(beyond, published)));
        let command = format!("cubes campaign create k{k} -k {k} {region}");
        if self.json {
            let ([smooth, large_prime], bounds) = (costs.map(|seconds| seconds / 3600.0), region.bounds());
            return Ok(say!(
                "{}",
                json!({
                    "type": "plan", "k": k.get(), "zmax": bounds.zmax.to_string(), "dmax": region.d_limit().to_string(),
                    "beyond": bounds.beyond.map(|beyond| beyond.to_string()), "simd": self.compute.simd.name(),
                    "core_hours": smooth + large_prime, "smooth_core_hours": smooth, "large_prime_core_hours": large_prime,
                    "density": densities.map(|densities| densities.solutions),
                    "expected_solutions": expected, "chance": expected.map(chance),
                    "suggested_beyond": suggested.map(|beyond| beyond.to_string()), "command": command,
                })
            )?);
        }
        self.explain(k, &region, costs, expected, suggested)?;
        if self.budget.is_some() && expected.is_some() {
            say!("For a better chance with the same budget, and a narrower claim, add --hunt.")?;
        }
        Ok(say!("\n{command}")?)
    }

    fn explain(
        &self,
        k: Target,
        region: &Region,
        costs: Costs,
        expected: Option<f64>,
        suggested: Option<Beyond>,
    ) -> std::io::Result<()> {
        let (total, simd) = (costs.iter().sum::<f64>(), self.compute.simd.name());
        say!("k = {k} {}", region.brief())?;
        say!(
            "  cost         {} core-hours ({} on one core of this machine, with {simd})",
            rounded(total / 3600.0),
            time(total)
        )?;
        for (kind, cost) in UnitKind::ALL.into_iter().zip(costs) {
            say!(
                "  {:12} {} core-hours, {}",
                kind.name(),
                rounded(cost / 3600.0),
                percent(cost / total.max(f64::MIN_POSITIVE))
            )?;
        }
        match expected {
            Some(expected) => {
                say!("  expected     {} solutions", rounded(expected))?;
                say!(
                    "  chance       {} of at least one. This is Heath-Brown's heuristic, not a theorem",
                    odds(expected)
                )?;
            }
            None => say!("  No density of solutions is known for a cube, so only the cost is given.")?,
        }
        let Some(published) = published(k) else { return Ok(()) };
        say!(
            "\nBooker and Sutherland are reported to have searched zmax = 1e19 with dmax = zmax/54 for this k."
        )?;
        match suggested {
            None => say!("That search is left out, by --beyond."),
            Some(_) if covers(published, Beyond { zmax: region.zmax(), dmax: region.d_limit().into() }) => {
                say!(
                    "This region lies inside theirs, so its real chance is nil. Go further, with --beyond {published}"
                )
            }
            Some(_) => {
                say!("The chance above counts their region too. To leave it out, add --beyond {published}")
            }
        }
    }

    fn spend(&self, quarry: Quarry, budget: f64) -> anyhow::Result<(Region, Costs)> {
        let choose = |budget| vec![best_complete(&quarry, budget)];
        let (regions, pace) = self.compute.machine().fit(std::slice::from_ref(&quarry), budget, choose);
        let region = regions[0].ok_or_else(reaches_nothing)?;
        let cost = Measure::cost(quarry.k, &region);
        Ok((region, UnitKind::ALL.map(|kind| cost.of(&region.part(kind)) / pace)))
    }
}

/// Names the published searches that some of these hunts start beyond.
fn left_out(territories: &[Territory]) -> std::io::Result<()> {
    let beyond_theirs = territories.iter().filter(|own| *own.levels.base() == published::base(own.k()));
    let sources = beyond_theirs.filter_map(|own| published::sources(own.k()).last());
    for (by, ground, from) in
        BTreeSet::from_iter(sources.map(|source| (source.by, source.ground, source.cited_from)))
    {
        say!("Left out, where it applies: {ground}, by {by} ({from}).")?;
    }
    for own in territories {
        caveat(own.k(), own.levels.base())
            .iter()
            .try_for_each(|caveat| say!("As for k = {}: {caveat}.", own.k()))?;
    }
    Ok(())
}

fn covers(outer: Beyond, inner: Beyond) -> bool {
    outer.zmax >= inner.zmax && outer.dmax >= inner.dmax
}

fn reaches_nothing() -> anyhow::Error {
    bad_input("this budget reaches nothing that --beyond leaves in: raise it, or give --beyond none")
}
