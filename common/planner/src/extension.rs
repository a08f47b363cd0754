//! Extends a complete search to larger bounds.

use cubes_common::{Beyond, Bounds, Region, RegionError};
use std::collections::BTreeSet;

/// For |k| ≤ 10⁹, a solution with |z| ≤ √|k| is within these, since d³ ≤ 4·|k − z³|.
const LARGEST_SMALL_Z: u128 = 31_622;
const LARGEST_SMALL_D: u128 = 50_200;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum ExtensionError {
    #[error("a hunt is extended by a budget, and not by bounds")]
    Hunt,
    #[error("these bounds hold nothing new: raise zmax, dmax or pmax")]
    NothingNew,
    #[error(transparent)]
    Region(#[from] RegionError),
}

/// Regions, in order of p, that hold what is in `wanted` and in none of `searched`.
///
/// They leave out whatever the first of `searched` does, and start at its pmin unless `wanted` has one.
pub fn new_ground(wanted: Bounds, searched: &[Region]) -> Result<Vec<Region>, ExtensionError> {
    if searched.iter().any(|region| region.table().is_some()) {
        return Err(ExtensionError::Hunt);
    }
    let first = searched.first();
    let pmin = wanted.pmin.or(first.and_then(|first| first.bounds().pmin));
    let whole =
        Region::cut(Bounds { pmin, ..wanted }, first.map(|first| first.cuts().clone()).unwrap_or_default())?;
    let primes = |region: &Region| {
        region.bounds().pmin.unwrap_or(1)..region.bounds().pmax.map_or(u128::MAX, |p| p + 1)
    };
    let all = primes(&whole);
    let borders = searched.iter().map(primes).flat_map(|range| [range.start, range.end]);
    let borders =
        Vec::from_iter(BTreeSet::from_iter(borders.filter(|p| all.contains(p)).chain([all.start, all.end])));

    let mut stages = Vec::new();
    for (start, end) in borders.iter().copied().zip(borders[1..].iter().copied()) {
        let mut cuts = whole.cuts().clone();
        for earlier in searched.iter().filter(|earlier| primes(earlier).contains(&start)) {
            // Without a dmax, no solution with this zmax has a d that large.
            let Bounds { zmax, dmax, .. } = earlier.bounds();
            let done = Beyond { zmax, dmax: dmax.unwrap_or(Region::largest_d(zmax).max(LARGEST_SMALL_D)) };
            cuts.beyond.retain(|less| less.zmax > done.zmax || less.dmax > done.dmax);
            cuts.beyond.push(done);
        }
        let (pmin, pmax) = ((start > 1).then_some(start), (end < u128::MAX).then(|| end - 1));
        let stage = Region::cut(Bounds { pmin, pmax, beyond: None, ..wanted }, cuts)?;
        stages.extend((!stage.is_empty() || may_hold_small(&stage)).then_some(stage));
    }
    if stages.is_empty() { Err(ExtensionError::NothingNew) } else { Ok(stages) }
}

/// Whether the region may want a solution with |z| ≤ √|k|, whose d the sieve need not reach.
fn may_hold_small(region: &Region) -> bool {
    // Earlier searches leave most of the largest d.
    let Bounds { zmax, dmax, pmin, .. } = region.bounds();
    let d = dmax.unwrap_or(LARGEST_SMALL_D).min(LARGEST_SMALL_D);
    d >= pmin.max(region.cuts().dmin).unwrap_or(1) && region.zmin(d as u64) <= zmax.min(LARGEST_SMALL_Z)
}
