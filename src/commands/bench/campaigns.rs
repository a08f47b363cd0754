//! `cubes bench --campaigns`: whole searches, estimated from a piece in each of several parts of equal cost.

use super::estimate::Estimate;
use super::zcubes::{Rival, Zcubes};
use super::{Bench, ten};
use crate::output::{rounded, say};
use anyhow::Context;
use cubes_common::{Bounds, Region, Target};
use cubes_kernel::Kernel;
use cubes_planner::{Quarry, budget_for, hunt};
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
/// The hunt for the seven open k that has an even chance.
pub const HUNT: &str = "even-chance";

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
    if bench.includes(HUNT) {
        let quarries = Target::OPEN.map(|k| Quarry::new(k, &[]));
        let budget = budget_for(&quarries, LN_2).context("an even chance is out of reach")?;
        let regions = Target::OPEN.into_iter().zip(hunt(&quarries, budget));
        let searches = Vec::from_iter(regions.filter_map(|(k, region)| Some((k, region?))));
        let ours = time(bench, HUNT, &searches)?;
        report(
            bench,
            HUNT,
            &searches,
            ours,
            zcubes.map(|zcubes| zcubes.chase(&quarries, LN_2)).transpose()?,
        )?;
    }
    Ok(())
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
