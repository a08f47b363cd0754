//! The complete search with the most expected solutions for a cost: a rectangle of d and |z|.

use crate::{Densities, Measure, Quarry, bisect, expected_solutions, rounded};
use cubes_common::{Bounds, Cuts, Region, Target, UnitKind};
use std::collections::BTreeSet;

/// About what a d costs. It only says where to look.
const SECONDS_FOR_D: f64 = 1e-8;
pub(crate) const FINE: f64 = 0.004;

/// `None` if the budget reaches nothing that the quarry's earlier searches leave in.
pub fn best_complete(quarry: &Quarry, budget: f64) -> Option<Region> {
    best_within(quarry, budget, FINE)
}

/// To within this much of log₁₀ dmax. Unless that is [`FINE`], zmax is a power of ten.
pub(crate) fn best_within(quarry: &Quarry, budget: f64, precision: f64) -> Option<Region> {
    let k = quarry.k;
    // The best shape does not depend on the density, so any will do.
    let densities = Densities { solutions: 1.0, roots: 1.0 };
    let best_of = |exponents: Vec<f64>| {
        let regions = exponents
            .into_iter()
            .filter_map(|exponent| Some((exponent, widest(quarry, exponent, budget, precision)?)));
        let scored =
            regions.map(|(exponent, region)| (expected_solutions(k, densities, &region), exponent, region));
        scored.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|&(expected, ..)| expected > 0.0)
    };
    // The best zmax is within a few powers of ten of the d that the budget buys, or of an earlier search's.
    let afforded = (budget / SECONDS_FOR_D).log10().round() as i32;
    let earlier = quarry.beyond.iter().map(|beyond| (beyond.zmax.max(1) as f64).log10().ceil() as i32);
    let near = earlier.flat_map(|earlier| earlier..=earlier + 1).chain(afforded..=afforded + 5);
    let coarse = best_of(
        BTreeSet::from_iter(near.map(|exponent| exponent.clamp(6, 28))).into_iter().map(f64::from).collect(),
    );
    if precision > FINE {
        return coarse.map(|(.., region)| region);
    }
    let fine = coarse.and_then(|(_, exponent, _)| {
        best_of((-4..=4).map(|step| exponent + f64::from(step) / 5.0).collect())
    });
    fine.map(|(.., region)| region)
}

/// The largest dmax that the budget allows at zmax = 10^`exponent`, by bisection on its logarithm.
fn widest(Quarry { k, beyond, .. }: &Quarry, exponent: f64, budget: f64, precision: f64) -> Option<Region> {
    let zmax = rounded(10f64.powf(exponent));
    let affordable = |exponent: f64| {
        let bounds = Bounds { zmax, dmax: Some(rounded(10f64.powf(exponent))), ..Bounds::default() };
        let region = Region::cut(bounds, Cuts { beyond: beyond.clone(), ..Cuts::default() }).ok()?;
        (cost_by_parts(*k, &region) <= budget).then_some(region)
    };
    let (mut low, mut high, mut best) =
        (0.5, (Region::largest_d(zmax) as f64).log10().min(18.96), affordable(0.5)?);
    while high - low > precision {
        let middle = f64::midpoint(low, high);
        match affordable(middle) {
            Some(region) => (low, best) = (middle, region),
            None => high = middle,
        }
    }
    Some(best)
}

/// As a plan or a campaign adds it up. The whole, measured at once, differs by a few thousandths.
fn cost_by_parts(k: Target, region: &Region) -> f64 {
    let cost = Measure::cost(k, region);
    UnitKind::ALL.into_iter().map(|kind| cost.of(&region.part(kind))).sum()
}

/// Rectangles with one |z|/d that together expect so many solutions, each as wide as its k's solutions are cheap.
///
/// They suit a program whose cost goes by its roots alone. `None` if a k is a cube, or they are out of reach.
pub fn rectangles_for(quarries: &[Quarry], ratio: u128, solutions: f64) -> Option<Vec<Region>> {
    rectangles_with_room(quarries, ratio, 1, solutions)
}

/// [`rectangles_for`], with p bounded by dmax/`room`.
pub fn rectangles_with_room(
    quarries: &[Quarry],
    ratio: u128,
    room: u128,
    solutions: f64,
) -> Option<Vec<Region>> {
    let densities: Vec<Densities> =
        quarries.iter().map(|quarry| Densities::of(quarry.k)).collect::<Option<_>>()?;
    let at = |log: f64| -> Option<Vec<Region>> {
        let rectangle = |(quarry, densities): (&Quarry, &Densities)| {
            let dmax = rounded(log.exp() * densities.solutions / densities.roots).max(1);
            let pmax = (room > 1).then(|| (dmax / room).max(1));
            let bounds = Bounds { zmax: ratio * dmax, dmax: Some(dmax), pmax, ..Bounds::default() };
            Region::cut(bounds, Cuts { beyond: quarry.beyond.clone(), ..Cuts::default() }).ok()
        };
        quarries.iter().zip(&densities).map(rectangle).collect()
    };
    let expected = |regions: Vec<Region>| -> f64 {
        quarries
            .iter()
            .zip(&densities)
            .zip(regions)
            .map(|((quarry, &densities), region)| expected_solutions(quarry.k, densities, &region))
            .sum()
    };
    at(bisect([0.0, 50.0], 0.01, |log| at(log).is_some_and(|regions| expected(regions) < solutions))[1])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::CORE_YEAR;

    #[test]
    fn the_parts_of_the_widest_region_stay_within_its_budget() {
        let quarry = Quarry::new(Target::new(114).unwrap(), &[]);
        for budget in (40..80).map(|years| f64::from(years) * CORE_YEAR) {
            let region = widest(&quarry, 19.6, budget, FINE).unwrap();
            let cost = Measure::cost(quarry.k, &region);
            let [smooth, large] = UnitKind::ALL.map(|kind| cost.of(&region.part(kind)));
            assert!((0.97..=1.0).contains(&((smooth + large) / budget)), "{region}");
        }
    }
}
