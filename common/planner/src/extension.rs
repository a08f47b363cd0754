//! Extends a complete search to larger bounds, by taking one region from another.
//!
//! For one p, a region is a rectangle in |z| and d less some others, all with a corner at the origin. The
//! difference of two such shapes is a few more.

use cubes_common::{Beyond, Bounds, Cuts, Region, RegionError};
use std::collections::BTreeSet;
use std::ops::Range;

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

/// The pairs within `corner` and in none of `holes`.
#[derive(Clone, PartialEq)]
struct Shape {
    corner: Beyond,
    holes: Vec<Beyond>,
}

/// Regions, in order of p, that hold what is in `wanted` and in none of `searched`.
///
/// They leave out whatever the first of `searched` does, and start at its pmin unless `wanted` has one.
pub fn new_ground(wanted: Bounds, searched: &[Region]) -> Result<Vec<Region>, ExtensionError> {
    let whole = searched.first().map_or_else(|| Region::new(wanted), |first| widened(first, wanted))?;
    Some(difference(&whole, searched)?).filter(|rest| !rest.is_empty()).ok_or(ExtensionError::NothingNew)
}

/// A region with other bounds. It leaves out what it did, and keeps its pmin unless `wanted` has one.
pub fn widened(region: &Region, wanted: Bounds) -> Result<Region, RegionError> {
    Region::cut(Bounds { pmin: wanted.pmin.or(region.bounds().pmin), ..wanted }, region.cuts().clone())
}

/// Regions, in order of p and apart, that hold exactly what is in `whole` and in none of `others`.
pub fn difference(whole: &Region, others: &[Region]) -> Result<Vec<Region>, ExtensionError> {
    if others.iter().chain([whole]).any(|region| region.table().is_some()) {
        return Err(ExtensionError::Hunt);
    }
    let all = primes(whole);
    let borders = others.iter().map(primes).flat_map(|range| [range.start, range.end]);
    let borders =
        Vec::from_iter(BTreeSet::from_iter(borders.filter(|p| all.contains(p)).chain([all.start, all.end])));

    let mut parts = Vec::<(Range<u128>, Vec<Shape>)>::new();
    for (&start, &end) in borders.iter().zip(&borders[1..]) {
        let mut shapes = vec![Shape { corner: corner(whole), holes: whole.cuts().beyond.clone() }];
        for other in others.iter().filter(|other| primes(other).contains(&start)) {
            shapes = shapes.into_iter().flat_map(|shape| shape.without(other)).collect();
            shapes.retain(|shape| !shape.is_empty(whole.cuts().dmin));
        }
        match parts.last_mut() {
            Some((before, same)) if *same == shapes => before.end = end,
            _ => parts.push((start..end, shapes)),
        }
    }
    let mut regions = Vec::new();
    for (primes, shapes) in parts {
        for shape in shapes {
            let region = shape.within(whole, &primes)?;
            regions.extend((!region.is_empty() || may_hold_small(&region)).then_some(region));
        }
    }
    Ok(regions)
}

impl Shape {
    /// What lies outside the other's rectangle, and what lies in each of its holes and in none before that.
    fn without(self, other: &Region) -> Vec<Self> {
        let rectangle = corner(other);
        let below_dmin = other.cuts().dmin.map(|dmin| Beyond { dmax: dmin - 1, ..rectangle });
        let (mut shapes, mut rest) = (vec![self.clone().with_hole(rectangle)], self);
        for hole in other.cuts().beyond.iter().chain(&below_dmin).map(|&hole| overlap(hole, rectangle)) {
            shapes.push(Self { corner: overlap(rest.corner, hole), ..rest.clone() });
            rest = rest.with_hole(hole);
        }
        shapes
    }

    fn with_hole(mut self, hole: Beyond) -> Self {
        if !self.holes.iter().any(|&larger| holds(larger, hole)) {
            self.holes.retain(|&smaller| !holds(hole, smaller));
            self.holes.push(hole);
        }
        self
    }

    /// A hole that holds the corner holds all.
    fn is_empty(&self, dmin: Option<u128>) -> bool {
        self.corner.dmax < dmin.unwrap_or(1) || self.holes.iter().any(|&hole| holds(hole, self.corner))
    }

    fn within(self, whole: &Region, primes: &Range<u128>) -> Result<Region, RegionError> {
        let bounds = Bounds {
            zmax: self.corner.zmax,
            dmax: if self.corner == corner(whole) { whole.bounds().dmax } else { Some(self.corner.dmax) },
            pmin: (primes.start > 1).then_some(primes.start),
            pmax: (primes.end < u128::MAX).then(|| primes.end - 1),
            beyond: None,
        };
        Region::cut(bounds, Cuts { beyond: self.holes, dmin: whole.cuts().dmin, table: None })
    }
}

fn primes(region: &Region) -> Range<u128> {
    let Bounds { pmin, pmax, .. } = region.bounds();
    pmin.unwrap_or(1)..pmax.map_or(u128::MAX, |p| p + 1)
}

fn corner(region: &Region) -> Beyond {
    let Bounds { zmax, dmax, .. } = region.bounds();
    // Without a dmax, no solution with this zmax has a d that large.
    Beyond { zmax, dmax: dmax.unwrap_or_else(|| Region::largest_d(zmax).max(LARGEST_SMALL_D)) }
}

fn overlap(a: Beyond, b: Beyond) -> Beyond {
    Beyond { zmax: a.zmax.min(b.zmax), dmax: a.dmax.min(b.dmax) }
}

fn holds(outer: Beyond, inner: Beyond) -> bool {
    overlap(outer, inner) == inner
}

/// Whether the region may want a solution with |z| ≤ √|k|, whose d the sieve need not reach.
fn may_hold_small(region: &Region) -> bool {
    // Earlier searches leave most of the largest d.
    let Bounds { zmax, dmax, pmin, .. } = region.bounds();
    let d = dmax.unwrap_or(LARGEST_SMALL_D).min(LARGEST_SMALL_D);
    d >= pmin.max(region.cuts().dmin).unwrap_or(1) && region.zmin(d as u64) <= zmax.min(LARGEST_SMALL_Z)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_difference_holds_once_each_point_that_it_should_and_no_other() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut region = || {
            let mut maybe = |most| rng.bool().then(|| rng.u128(1..=most));
            let (zmax, dmax) = (8 + maybe(12).unwrap_or(0), maybe(12));
            let bounds = Bounds { zmax, dmax, pmin: maybe(3), pmax: maybe(6).map(|p| p + 3), beyond: None };
            let mut hole = || maybe(20).map(|zmax| Beyond { zmax, dmax: maybe(12).unwrap_or(5) });
            let beyond = [hole(), hole()].into_iter().flatten().collect();
            Region::cut(bounds, Cuts { beyond, dmin: maybe(dmax.unwrap_or(4).min(4)), table: None }).unwrap()
        };
        let mut in_holes = 0;
        for (whole, others) in (0..500).map(|_| (region(), [region(), region(), region()])) {
            let rest = difference(&whole, &others).unwrap();
            in_holes += rest.iter().filter(|part| corner(part) != corner(&whole)).count();
            for (d, p, z) in
                (1..=14).flat_map(|d| (1..=d).flat_map(move |p| (0..=21).map(move |z| (d, p, z))))
            {
                let count =
                    |regions: &[Region]| regions.iter().filter(|region| region.contains(z, d, p)).count();
                let is_wanted = whole.contains(z, d, p) && count(&others) == 0;
                assert_eq!(
                    count(&rest),
                    usize::from(is_wanted),
                    "z {z}, d {d}, p {p}: {whole} less {others:?}"
                );
            }
        }
        assert!(in_holes > 100, "{in_holes}");
    }
}
