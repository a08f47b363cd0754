//! `cubes plan` with no region and no budget: what is open, and what budgets would buy.

use super::{Plan, left_out};
use crate::commands::hunting::{hunted, pools, quarries};
use crate::output::{odds, rounded, say};
use cubes_common::Target;
use cubes_planner::{CORE_YEAR, Densities, chance, cost_of, expected_in, plan, published};
use cubes_worker::timing::PIECES;
use serde_json::json;
use std::f64::consts::LN_2;

/// In core-years, each with its name.
const BUDGETS: [(f64, &str); 7] = [
    (1.0 / 365.25, "1core-day"),
    (30.0 / 365.25, "30core-days"),
    (1.0, "1core-year"),
    (10.0, "10core-years"),
    (30.0, "30core-years"),
    (100.0, "100core-years"),
    (1000.0, "1000core-years"),
];
/// The machine is timed on a hunt of so many.
const TIMED: f64 = 100.0;

impl Plan {
    pub(super) fn overview(&self, targets: &[Target]) -> anyhow::Result<()> {
        let (beyond, threads) = (&self.narrowing.beyond, self.compute.threads());
        // Chances are added up within one pool: that of the open k, if any are given.
        let targets = pools(&hunted(targets, beyond)?).remove(0).1;
        let map = self.map.read(&targets)?;
        let brief = self.map.brief(&targets, beyond, 0.0, &map);
        let territories = brief.territories(&[])?;
        let shares = |cost: f64| plan(&territories, cost, None, threads);
        let expected_for = |cost: f64| expected_in(&territories, &shares(cost));
        if !self.json {
            say!("These k below 1000 have no known solution. 375 has no primitive one.\n")?;
            say!("{:>6}  {:>8}  searched", "k", "density")?;
        }
        for k in Target::OPEN {
            let (density, searched) =
                (Densities::of(k).map_or(0.0, |densities| densities.solutions), published(k));
            match self.json {
                true => say!(
                    "{}",
                    json!({"type": "open", "k": k.get(), "density": density, "beyond": searched.map(|beyond| beyond.to_string())})
                ),
                false => say!("{k:>6}  {:>8}  {}", rounded(density), super::PUBLISHED_BOUNDS),
            }?;
        }
        let timed = Vec::from_iter(shares(TIMED * CORE_YEAR).iter().map(|share| share.region));
        let pace = self.compute.machine().pace(&quarries(&territories), &timed, PIECES);
        let even = cost_of(LN_2, expected_for).map(|cost| cost / pace / 3600.0);
        let ks = Target::words(&targets);
        if !self.json {
            say!("\nA hunt for {ks} on this machine, with {}:\n", self.compute.simd.name())?;
            say!("{:>16}  {:>8}  {:>9}", "budget", "chance", "solutions")?;
        }
        for (years, name) in BUDGETS {
            let expected = expected_for(years * CORE_YEAR * pace);
            let core_hours = years * CORE_YEAR / 3600.0;
            match self.json {
                true => say!(
                    "{}",
                    json!({"type": "budget", "core_hours": core_hours, "expected_solutions": expected, "chance": chance(expected)})
                ),
                false => say!("{name:>16}  {:>8}  {:>9}", odds(expected), rounded(expected)),
            }?;
        }
        if self.json {
            return Ok(say!("{}", json!({"type": "even_chance", "core_hours": even}))?);
        }
        if let Some(hours) = even {
            say!("\nAn even chance takes {} of one core.", crate::output::time(3600.0 * hours))?;
        }
        say!(
            "The chances are Heath-Brown's heuristic, not a theorem. A k has about its density times ln B solutions up to B."
        )?;
        left_out(&territories)?;
        Ok(say!("\ncubes plan --hunt {ks} --budget 30core-years")?)
    }
}
