//! `cubes bench --campaigns`: whole searches, estimated from a window in each of several parts of equal cost.

use super::timing::Window;
use super::{Bench, ten};
use crate::output::{rounded, say};
use cubes_common::{Bounds, Interval, Position, Region, Target};
use cubes_kernel::Measure;
use serde_json::json;

/// The search of Booker's paper, and the last published one for 114: k, zmax and dmax.
const SEARCHES: [(i128, u128, u128); 2] =
    [(33, ten(16), 2_599_210_498_948_731), (114, ten(19), ten(19) / 54)];
const STRATA: usize = 12;
const YEAR: f64 = 31_557_600.0;

pub fn estimate(bench: &Bench) -> anyhow::Result<()> {
    for (k, zmax, dmax) in SEARCHES {
        let (k, whole) =
            (Target::new(k)?, Region::new(Bounds { zmax, dmax: Some(dmax), ..Bounds::default() })?);
        let (cost, mut ours, mut theirs) = (Measure::cost(k, &whole), 0.0, None);
        for stratum in cost.strata(&whole.interval(), STRATA) {
            let interval = widen(&stratum.piece);
            let (pmin, pmax) = (Some(interval.start.p().into()), Some(interval.end.p().into()));
            let scale = stratum.cost / cost.of(&interval) / YEAR;
            let window =
                Window { k, region: Region::new(Bounds { pmin, pmax, ..whole.bounds() })?, interval };
            let (seconds, _) = window.time(bench.simd)?;
            let zcubes_seconds =
                bench.zcubes.as_deref().map(|zcubes| window.time_zcubes(zcubes)).transpose()?;
            tracing::info!(seconds, zcubes_seconds, "k = {k}, {}", window.interval);
            ours += scale * seconds;
            theirs = zcubes_seconds.map(|seconds| theirs.unwrap_or(0.0) + scale * seconds);
        }
        if bench.json {
            let (region, simd) = (whole.to_string(), bench.simd.name());
            say!(
                "{}",
                json!({"type": "campaign", "k": k.get(), "region": region, "simd": simd, "core_years": ours, "zcubes_core_years": theirs})
            )?;
        } else {
            let compared = theirs.map_or(String::new(), |theirs| {
                format!("; zcubes {} ({}×)", rounded(theirs), rounded(theirs / ours))
            });
            say!("k = {k} {whole}: {} core-years{compared}", rounded(ours))?;
        }
    }
    Ok(())
}

/// A window around a piece that zcubes can run too.
fn widen(piece: &Interval) -> Interval {
    match (piece.start.factors(), piece.end.factors()) {
        (&[p, from, ..], &[same, to, ..]) if p == same && to < p => {
            Interval { start: Position::new(vec![p, from], 0), end: Position::new(vec![p, to + 1], 0) }
        }
        _ => Interval {
            start: Position::at_prime(piece.start.p().max(2)),
            end: Position::at_prime(piece.end.next_p()),
        },
    }
}
