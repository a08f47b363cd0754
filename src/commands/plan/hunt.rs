//! `cubes plan --hunt`: one budget over several k, spent where solutions are cheapest.

use super::{Plan, left_out, reaches_nothing};
use crate::commands::hunting::{caveat, fit, hunted, pools, quarries};
use crate::output::{odds, percent, rounded, say};
use cubes_common::{Bounds, Region, Target};
use cubes_planner::{Measure, Prospects, Territory, chance, complete_searches};
use serde_json::{Value, json};
use std::collections::HashMap;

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
        let (targets, machine) = (hunted(targets, beyond)?, self.compute.machine());
        let map = self.map.read(&targets)?;
        let brief = self.map.brief(&targets, beyond, budget, &map);
        let territories = brief.territories(&[])?;
        let (shares, pace) = fit(machine, threads, &brief, &territories);
        let of_hunt = |(territory, share): (&Territory, &cubes_planner::Share)| {
            let (k, region) = (territory.k(), share.region);
            (k, Share { region, core_hours: share.cost / pace / 3600.0, expected: share.expected(k) })
        };
        let hunts = HashMap::<_, _>::from_iter(territories.iter().zip(&shares).map(of_hunt));
        if hunts.values().all(|share| share.expected == 0.0) {
            return Err(reaches_nothing());
        }
        let (pools, mut complete) = (pools(&targets), HashMap::new());
        for (_, pool) in &pools {
            let own = Vec::from_iter(territories.iter().filter(|own| pool.contains(&own.k())).cloned());
            complete.extend(self.complete_shares(&own, budget * pool.len() as f64 / targets.len() as f64));
        }
        let totals = |ks: &[Target]| {
            [&hunts, &complete].map(|shares| Share {
                region: None,
                core_hours: ks.iter().map(|k| shares[k].core_hours).sum(),
                expected: ks.iter().map(|k| shares[k].expected).sum(),
            })
        };
        let ([all, all_complete], command) = (totals(&targets), self.command(&targets, budget));
        if self.json {
            for territory in &territories {
                let (share, complete) = (hunts[&territory.k()], complete[&territory.k()]);
                say!("{}", share.describe(territory, share.to_json("hunt", complete)))?;
            }
            // The last is for the open k, if there are any.
            for (_, pool) in pools.iter().rev() {
                let [share, complete] = totals(pool);
                let mut total = share.to_json("total", complete);
                (total["ks"], total["command"]) = (pool.iter().map(|k| k.get()).collect(), json!(command));
                say!("{total}")?;
            }
            return Ok(());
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
        let name = |at: usize| if pools.len() == 1 { "total" } else { ["open k", "other k"][at] }.to_owned();
        let each = targets.iter().map(|&k| (k.to_string(), totals(&[k])));
        for (name, [share, complete]) in
            each.chain(pools.iter().enumerate().map(|(at, (_, ks))| (name(at), totals(ks))))
        {
            let [part, complete_part] = [(share, all), (complete, all_complete)]
                .map(|(share, all)| percent(share.core_hours / all.core_hours.max(f64::MIN_POSITIVE)));
            let [chance, complete_chance] = [share, complete].map(|share| odds(share.expected));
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
        left_out(&territories)?;
        Ok(say!("\n{command}")?)
    }

    /// The best complete searches. They cannot leave out a map, so only the base is left out of their chances.
    fn complete_shares(&self, territories: &[Territory], budget: f64) -> Vec<(Target, Share)> {
        let quarries = quarries(territories);
        let choose = |budget| complete_searches(&quarries, budget, self.compute.threads());
        let (regions, pace) = self.compute.machine().fit(&quarries, budget, choose);
        let share = |(territory, region): (&Territory, Option<Region>)| {
            let (k, base) = (territory.k(), territory.levels.base());
            let cost = region.map_or(0.0, |region| Measure::cost(k, &region).of(&region.interval()));
            let expected =
                region.and_then(|region| Prospects::beyond(k, &region, base).expected).unwrap_or(0.0);
            (k, Share { region, core_hours: cost / pace / 3600.0, expected })
        };
        territories.iter().zip(regions).map(share).collect()
    }

    /// The one that launches the hunt.
    fn command(&self, targets: &[Target], budget: f64) -> String {
        let ks = if targets == Target::OPEN { "open".into() } else { Target::words(targets) };
        let quoted = |word: &str| shlex::try_quote(word).unwrap_or_default().into_owned();
        let flags = (self.narrowing.beyond.iter().map(|beyond| format!(" --beyond {beyond}")))
            .chain(self.map.map.iter().map(|map| format!(" --map={}", quoted(&map.to_string_lossy()))))
            .chain(self.map.by.iter().map(|name| format!(" --as={}", quoted(name))))
            .chain(self.map.seed.map(|seed| format!(" --seed {seed}")));
        format!(
            "cubes campaign hunt hunt {ks} --budget {}core-hours{}",
            rounded(budget / 3600.0),
            String::from_iter(flags)
        )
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
    fn describe(self, territory: &Territory, mut line: Value) -> Value {
        let (k, base) = (territory.k(), territory.levels.base());
        let bound = |of: fn(Bounds) -> Option<u128>| {
            json!(self.region.and_then(|region| of(region.bounds())).map(|bound| bound.to_string()))
        };
        (line["k"], line["beyond"]) =
            (json!(k.get()), json!(base.rectangles().first().map(ToString::to_string)));
        line["searched_further"] = json!(caveat(k, base).is_some());
        (line["zmax"], line["dmax"], line["pmax"]) =
            (bound(|all| Some(all.zmax)), bound(|all| all.dmax), bound(|all| all.pmax));
        line["region"] = json!(self.region.map(|region| region.to_string()));
        line["command"] =
            json!(self.region.map(|region| format!("cubes campaign create hunt{k} -k {k} {region}")));
        line
    }
}
