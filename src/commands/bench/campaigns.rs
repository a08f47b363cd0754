//! `cubes bench --campaigns`: whole searches, estimated from a piece in each of several parts of equal cost.

use super::estimate::Estimate;
use super::zcubes::{Rival, Zcubes};
use super::{Bench, ten};
use crate::output::{rounded, say};
use anyhow::Context;
use cubes_common::{Bounds, Region, Target};
use cubes_kernel::Kernel;
use cubes_planner::{Prospects, Quarry, cost_of, hunt};
use cubes_worker::timing::Timing;
use serde_json::{Value, json};
use std::f64::consts::LN_2;

/// Two beyond what is published, the last published search for 114, and that of Booker's paper. Each has its
/// name, k, zmax, dmax and pmax.
pub const SEARCHES: [(&str, i128, u128, u128, Option<u128>); 4] = [
    ("next-114", 114, 2 * ten(20), ten(18), Some(25 * ten(15))),
    ("next-627", 627, ten(20), 5 * ten(17), Some(2 * ten(16))),
    ("whole-114", 114, ten(19), ten(19) / 54, None),
    ("whole-33", 33, ten(16), 2_599_210_498_948_731, None),
];
/// An even chance at the seven open k, in so many equal hunts, each beyond those before. Several are timed only if
/// they are asked for.
pub const HUNTS: [(&str, usize); 2] = [("even-chance", 1), ("even-chance-in-five", 5)];

/// The pieces of one search, and of each k in the hunt.
const STRATA: [usize; 2] = [12, 6];

pub fn estimate(bench: &Bench) -> anyhow::Result<()> {
    let zcubes = bench.zcubes.as_deref().map(|path| Zcubes { path, at_once: bench.zcubes_at_once });
    for (name, k, zmax, dmax, pmax) in SEARCHES.into_iter().filter(|search| bench.includes(search.0)) {
        let search =
            [(Target::new(k)?, Region::new(Bounds { zmax, dmax: Some(dmax), pmax, ..Bounds::default() })?)];
        let ours = time(bench, name, &search)?;
        report(bench, name, &search, ours, zcubes.map(|zcubes| zcubes.search(&search)).transpose()?)?;
    }
    for (name, count) in HUNTS {
        if bench.includes(name) && (count == 1 || !bench.only.is_empty()) {
            let quarries = Target::OPEN.map(|k| Quarry::new(k, &[]));
            let expected = |budget: f64| {
                let stages = in_turn(&quarries, budget, count);
                stages.iter().filter_map(|(k, region)| Prospects::new(*k, region).expected).sum()
            };
            let searches =
                in_turn(&quarries, cost_of(LN_2, expected).context("an even chance is out of reach")?, count);
            let ours = time(bench, name, &searches)?;
            report(
                bench,
                name,
                &searches,
                ours,
                zcubes.map(|zcubes| zcubes.chase(&quarries, LN_2)).transpose()?,
            )?;
        }
    }
    Ok(())
}

/// The stages of some hunts that share a budget.
fn in_turn(quarries: &[Quarry], budget: f64, hunts: usize) -> Vec<(Target, Region)> {
    let mut quarries = quarries.to_vec();
    for _ in 0..hunts {
        let regions = hunt(&quarries, budget / hunts as f64);
        quarries.iter_mut().zip(regions).for_each(|(quarry, region)| quarry.searched.extend(region));
    }
    quarries.iter().flat_map(|quarry| quarry.searched.iter().map(|&region| (quarry.k, region))).collect()
}

/// Also returns each piece, for JSON.
fn time(bench: &Bench, name: &str, searches: &[(Target, Region)]) -> std::io::Result<(Estimate, Vec<Value>)> {
    let (mut estimates, mut pieces) = (Vec::new(), Vec::new());
    for &(k, region) in searches {
        if !bench.json {
            say!(
                "{name}: k = {k} {}\n{:>12}  {:>9}  {:>10}",
                region.brief(),
                "p",
                "ns a root",
                "time/model"
            )?;
        }
        let (kernel, mut parts) = (Kernel::new(k, region, bench.simd), Vec::new());
        for stratum in kernel.cost().strata(&region.interval(), STRATA[usize::from(searches.len() > 1)]) {
            let (timing, roots) = Timing::of(&kernel, &stratum.piece);
            let (p, over_model) = (stratum.piece.start.p(), 1.0 / timing.scaled_up(&kernel, &stratum).pace());
            let nanoseconds = 1e9 * timing.core_seconds / roots.max(1) as f64;
            parts.push((stratum.cost, over_model));
            pieces.push(json!({"k": k.get(), "p": p.to_string(), "nanoseconds_per_root": nanoseconds, "time_over_model": over_model}));
            if !bench.json {
                say!("{:>12.1e}  {:>9}  {over_model:>10.2}", p as f64, rounded(nanoseconds))?;
            }
        }
        estimates.push(Estimate::of_parts(&parts));
    }
    Ok((estimates.into_iter().sum(), pieces))
}

fn report(
    bench: &Bench,
    name: &str,
    searches: &[(Target, Region)],
    (ours, pieces): (Estimate, Vec<Value>),
    rival: Option<Rival>,
) -> std::io::Result<()> {
    let ratio = rival.as_ref().map(|rival| rival.estimate.core_years / ours.core_years);
    if bench.json {
        let (k, region) =
            (searches.len() == 1).then(|| (searches[0].0.get(), searches[0].1.to_string())).unzip();
        let theirs = rival.as_ref().map(|rival| rival.estimate);
        return say!(
            "{}",
            json!({
                "type": if k.is_some() { "campaign" } else { "hunt" }, "case": name, "k": k, "region": region, "simd": bench.simd.name(),
                "core_years": ours.core_years, "error": ours.error(), "ratio": ratio, "pieces": pieces,
                "zcubes_core_years": theirs.map(|theirs| theirs.core_years), "zcubes_error": theirs.map(Estimate::error),
                "zcubes": rival.map(|rival| rival.to_json()),
            })
        );
    }
    match rival.zip(ratio) {
        Some((rival, ratio)) => {
            say!("{name}: {ours} core-years; zcubes {} ({}×)\n{rival}\n", rival.estimate, rounded(ratio))
        }
        None => say!("{name}: {ours} core-years\n"),
    }
}
