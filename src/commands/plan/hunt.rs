//! `cubes plan --hunt`: one budget over several k, spent where solutions are cheapest.

use super::{Plan, left_out, reaches_nothing};
use crate::output::{percent, rounded, say};
use cubes_common::{Bounds, Region, Target};
use cubes_planner::{Measure, Prospects, Quarry, chance, complete_searches, hunt};
use serde_json::{Value, json};

/// What one k gets.
#[derive(Clone, Copy)]
struct Share {
    region: Option<Region>,
    core_hours: f64,
    expected: f64,
}

impl Plan {
    pub(super) fn plan_hunt(&self, targets: &[Target], budget: f64) -> anyhow::Result<()> {
        let (beyond, threads) = (&self.narrowing.beyond, self.compute.threads());
        let quarries = crate::commands::hunt::quarries(targets, beyond)?;
        let hunts = self.shares(&quarries, budget, |budget| hunt(&quarries, budget));
        let complete = self.shares(&quarries, budget, |budget| complete_searches(&quarries, budget, threads));
        let [all, all_complete] = [&hunts, &complete].map(|shares| Share {
            region: None,
            core_hours: shares.iter().map(|share| share.core_hours).sum(),
            expected: shares.iter().map(|share| share.expected).sum(),
        });
        if all.expected == 0.0 {
            return Err(reaches_nothing());
        }
        let command = format!(
            "cubes campaign hunt hunt {} --budget {}core-hours{}",
            if targets == Target::OPEN {
                "open".into()
            } else {
                Target::words(&Vec::from_iter(quarries.iter().map(|quarry| quarry.k)))
            },
            rounded(budget / 3600.0),
            String::from_iter(beyond.iter().map(|beyond| format!(" --beyond {beyond}")))
        );
        let rows = quarries.iter().zip(hunts).zip(complete);
        if self.json {
            for ((quarry, share), complete) in rows {
                say!("{}", share.describe(quarry, share.to_json("hunt", complete)))?;
            }
            let mut total = all.to_json("total", all_complete);
            total["command"] = json!(command);
            return Ok(say!("{total}")?);
        }
        say!(
            "{:>10}  {:>10}  {:>6}  {:>8}    best complete searches: {:>6}  {:>8}",
            "k",
            "core-hours",
            "share",
            "chance",
            "share",
            "chance"
        )?;
        let named = rows.map(|((quarry, share), complete)| (quarry.k.to_string(), share, complete));
        for (name, share, complete) in named.chain([("total".into(), all, all_complete)]) {
            let [part, complete_part] = [(share, all), (complete, all_complete)]
                .map(|(share, all)| percent(share.core_hours / all.core_hours.max(f64::MIN_POSITIVE)));
            let [chance, complete_chance] = [share, complete].map(|share| percent(chance(share.expected)));
            say!(
                "{name:>10}  {:>10}  {part:>6}  {chance:>8}    {:23} {complete_part:>6}  {complete_chance:>8}",
                rounded(share.core_hours),
                ""
            )?;
        }
        say!(
            "\nCore-hours are of this machine, with {}. The chances are Heath-Brown's heuristic, not a theorem.",
            self.compute.simd.name()
        )?;
        left_out(&quarries)?;
        Ok(say!("\n{command}")?)
    }

    fn shares(
        &self,
        quarries: &[Quarry],
        budget: f64,
        choose: impl Fn(f64) -> Vec<Option<Region>>,
    ) -> Vec<Share> {
        let (regions, pace) = self.compute.machine().fit(quarries, budget, choose);
        let share = |(&Quarry { k, .. }, region): (&Quarry, Option<Region>)| Share {
            region,
            core_hours: region
                .map_or(0.0, |region| Measure::cost(k, &region).of(&region.interval()) / pace / 3600.0),
            expected: region.and_then(|region| Prospects::new(k, &region).expected).unwrap_or(0.0),
        };
        quarries.iter().zip(regions).map(share).collect()
    }
}

impl Share {
    fn to_json(self, kind: &str, complete: Self) -> Value {
        json!({
            "type": kind, "core_hours": self.core_hours, "expected_solutions": self.expected, "chance": chance(self.expected),
            "complete_core_hours": complete.core_hours, "complete_expected_solutions": complete.expected,
        })
    }

    /// Adds the k and its region to a line.
    fn describe(self, Quarry { k, beyond, .. }: &Quarry, mut line: Value) -> Value {
        let bound = |of: fn(Bounds) -> Option<u128>| {
            json!(self.region.and_then(|region| of(region.bounds())).map(|bound| bound.to_string()))
        };
        (line["k"], line["beyond"]) = (json!(k.get()), json!(beyond.first().map(ToString::to_string)));
        (line["zmax"], line["dmax"], line["pmax"]) =
            (bound(|all| Some(all.zmax)), bound(|all| all.dmax), bound(|all| all.pmax));
        line["region"] = json!(self.region.map(|region| region.to_string()));
        line["command"] =
            json!(self.region.map(|region| format!("cubes campaign create hunt{k} -k {k} {region}")));
        line
    }
}
