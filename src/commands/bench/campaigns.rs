//! `cubes bench --campaigns`: whole searches, estimated from a piece in each of several parts of equal cost.

use super::window::Window;
use super::{Bench, ten};
use crate::output::{rounded, say};
use anyhow::Context;
use cubes_common::{Bounds, Interval, Position, Region, Target};
use cubes_kernel::Kernel;
use cubes_planner::{CORE_YEAR, Measure, Quarry, budget_for, hunt, rectangles_for};
use cubes_worker::timing::Timing;
use serde_json::{Value, json};
use std::f64::consts::LN_2;
use std::path::Path;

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

/// The pieces of one search, and of each k in the hunt. zcubes takes far longer, and varies less along p.
const STRATA: [usize; 2] = [12, 4];
const ZCUBES_STRATA: [usize; 2] = [6, 2];
/// The cost of a window for zcubes, where a single p does not cost more.
const ZCUBES_WINDOW: f64 = 0.3;
/// It takes twelve bytes for each residue of a prime that it searches in parts.
const ZCUBES_LARGEST_FIXED: u64 = 1 << 28;
/// zcubes cannot hunt. It gets rectangles with the same chance, and this |z|/d.
const ZCUBES_RATIO: u128 = 100;

pub fn estimate(bench: &Bench) -> anyhow::Result<()> {
    for (name, k, zmax, dmax, pmax) in SEARCHES.into_iter().filter(|search| bench.includes(search.0)) {
        let search =
            [(Target::new(k)?, Region::new(Bounds { zmax, dmax: Some(dmax), pmax, ..Bounds::default() })?)];
        report(bench, name, &search, &search)?;
    }
    if bench.includes(HUNT) {
        let quarries = Target::OPEN.map(|k| Quarry::new(k, &[]));
        let budget = budget_for(&quarries, LN_2).context("an even chance is out of reach")?;
        let ours = Target::OPEN
            .into_iter()
            .zip(hunt(&quarries, budget))
            .filter_map(|(k, region)| Some((k, region?)));
        let theirs =
            rectangles_for(&quarries, ZCUBES_RATIO, LN_2).context("an even chance is out of reach")?;
        // zcubes cannot leave an earlier search out either.
        let whole =
            |(k, region): (Target, Region)| Ok((k, Region::new(Bounds { beyond: None, ..region.bounds() })?));
        let theirs = Target::OPEN.into_iter().zip(theirs).map(whole).collect::<anyhow::Result<Vec<_>>>()?;
        report(bench, HUNT, &Vec::from_iter(ours), &theirs)?;
    }
    Ok(())
}

fn report(
    bench: &Bench,
    name: &str,
    ours: &[(Target, Region)],
    theirs: &[(Target, Region)],
) -> anyhow::Result<()> {
    let (several, mut core_years, mut pieces) = (usize::from(ours.len() > 1), 0.0, Vec::new());
    for &(k, region) in ours {
        if !bench.json {
            say!(
                "{name}: k = {k} {}\n{:>12}  {:>9}  {:>10}",
                region.brief(),
                "p",
                "ns a root",
                "time/model"
            )?;
        }
        core_years += time(bench, Kernel::new(k, region, bench.simd), STRATA[several], &mut pieces)?;
    }
    let of_zcubes = |zcubes: &Path| {
        theirs.iter().map(|&(k, region)| time_zcubes(zcubes, k, region, ZCUBES_STRATA[several])).sum()
    };
    let zcubes: Option<f64> = bench.zcubes.as_deref().map(of_zcubes).transpose()?;
    let ratio = zcubes.map(|theirs| theirs / core_years);
    if bench.json {
        let (k, region) = (several == 0).then(|| (ours[0].0.get(), ours[0].1.to_string())).unzip();
        return Ok(say!(
            "{}",
            json!({
                "type": if several == 0 { "campaign" } else { "hunt" }, "case": name, "k": k, "region": region, "simd": bench.simd.name(),
                "core_years": core_years, "zcubes_core_years": zcubes, "ratio": ratio, "pieces": pieces,
            })
        )?);
    }
    let compared = zcubes
        .zip(ratio)
        .map(|(theirs, ratio)| format!("; zcubes {} ({}×)", rounded(theirs), rounded(ratio)));
    Ok(say!("{name}: {} core-years{}\n", rounded(core_years), compared.unwrap_or_default())?)
}

/// Returns core-years, and adds to `pieces`.
fn time(bench: &Bench, kernel: Kernel, count: usize, pieces: &mut Vec<Value>) -> std::io::Result<f64> {
    let mut core_years = 0.0;
    for stratum in kernel.cost().strata(&kernel.region().interval(), count) {
        let (timing, roots) = Timing::of(&kernel, &stratum.piece);
        let (p, over_model) = (stratum.piece.start.p(), timing.core_seconds / timing.cost);
        let nanoseconds = 1e9 * timing.core_seconds / roots.max(1) as f64;
        core_years += timing.scaled_up(&kernel, &stratum).core_seconds / CORE_YEAR;
        pieces.push(json!({"k": kernel.target().get(), "p": p.to_string(), "nanoseconds_per_root": nanoseconds, "time_over_model": over_model}));
        if !bench.json {
            say!("{:>12.1e}  {:>9}  {over_model:>10.2}", p as f64, rounded(nanoseconds))?;
        }
    }
    Ok(core_years)
}

/// In core-years.
fn time_zcubes(zcubes: &Path, k: Target, whole: Region, count: usize) -> anyhow::Result<f64> {
    let (cost, mut core_years) = (Measure::cost(k, &whole), 0.0);
    for stratum in cost.strata(&whole.interval(), count) {
        let interval = window(&cost, &stratum.piece, &whole);
        let region = whole.with_primes(Some(interval.start.p().into()), Some(interval.end.p().into()))?;
        let scale = stratum.cost / cost.of(&interval) / CORE_YEAR;
        let run = Window { k, region, interval };
        let seconds = run.time_zcubes(zcubes)?;
        tracing::info!(seconds, "zcubes, k = {k}, {}", run.interval);
        core_years += scale * seconds;
    }
    Ok(core_years)
}

/// A window in or after a piece that zcubes can run: whole primes, or the second primes that follow one of them.
fn window(cost: &Measure, piece: &Interval, whole: &Region) -> Interval {
    // The first p that has a root, unless each costs less than this.
    let p = cost.cut(piece, ZCUBES_WINDOW / 100.0).p().max(2);
    let of_p = Interval {
        start: Position::at_prime(p).max(piece.start.clone()),
        end: Position::at_prime(p + 1).min(piece.end.clone()),
    };
    // Any share will do that does not depend on the cost of p.
    let inside = cost.cut(&of_p, cost.of(&of_p) * (p % 97) as f64 / 110.0);
    let after = |q: u64| Position::new(vec![p, q], 0);
    if let Some(&q) = inside.factors().get(1)
        && p <= ZCUBES_LARGEST_FIXED.min(whole.d_limit() / p)
        && cost.of(&of_p) > 2.0 * ZCUBES_WINDOW
        && let end = cost.cut(&Interval { start: after(q), end: after(p) }, ZCUBES_WINDOW)
        && end.factors()[1] < p
    {
        return Interval { start: after(q), end: after(end.factors()[1] + 1) };
    }
    // Large primes take a moment to start on.
    let rest = Interval { start: Position::at_prime(piece.start.next_p().max(2)), end: whole.interval().end };
    let end = cost.cut(&rest, ZCUBES_WINDOW + 3e-9 * (p as f64).sqrt()).next_p();
    Interval { start: rest.start, end: Position::at_prime(end) }
}
