//! The expected count of witnesses in an interval.
//!
//! For one d it is exact: the roots, times the |z|/d that the region wants and the thinning keeps, times
//! the local shares. The sum over d is estimated from a sample.

use super::Prediction;
use super::draws::{Draw, Population};
use super::envelope::windows;
use super::sums::Summand;
use crate::witness::Definition;
use cubes_common::{Interval, Region, Target};
use cubes_numbers::LocalShares;
use cubes_numbers::modular::is_prime;
use std::ops::Range;

/// Predicts the count of witnesses for the intervals of one search.
pub struct WitnessModel {
    target: Target,
    region: Region,
    definition: Definition,
    local: LocalShares,
    population: Population,
}

impl WitnessModel {
    /// `None` if k is a cube, whose roots are not evenly spread.
    pub fn new(target: Target, region: &Region) -> Option<Self> {
        let k = target.cube_root().is_none().then_some(target.size())?;
        let definition = Definition::new(target, region);
        let population = Population::new(k, region, |d| rough_count(&definition, region, d));
        Some(Self { target, region: *region, definition, local: LocalShares::new(target), population })
    }

    /// The same interval always gives the same prediction. It takes a second or two at most.
    pub fn predict(&self, interval: &Interval) -> Prediction {
        self.population.sum(interval, self)
    }
}

impl Summand for WitnessModel {
    const PRECISION: f64 = 0.0016;
    const NEGLIGIBLE: f64 = 1.0;

    fn of_d(&self, Draw { d, largest_prime, roots, weight, .. }: Draw, heights: &Range<u128>) -> Prediction {
        let (mut expected, mut per_height) = (0.0, 0.0);
        for sum in [d as i64, -(d as i64)] {
            let wanted = self.region.heights(sum * self.target.get().signum(), largest_prime);
            let wanted = wanted.start.max(heights.start).max(self.definition.least_height(d))
                ..wanted.end.min(heights.end);
            if !wanted.is_empty() {
                let density = roots * self.local.of(sum, self.definition.last_prime(d)) / d as f64;
                per_height += density;
                expected +=
                    if density > 0.0 { density * weight * self.definition.kept(d, wanted) } else { 0.0 };
            }
        }
        // The witnesses of one stretch are kept or dropped together, which adds to the variance.
        let companions = per_height * self.region.zmax().min(1 << self.definition.stretch_bits(d)) as f64;
        Prediction { expected, bias: 0.0, variance: expected * (1.0 + companions) }
    }
}

/// The most witnesses for each root modulo a number near d, to within a small factor. It is never 0.
fn rough_count(definition: &Definition, region: &Region, d: u64) -> f64 {
    let terms = |(d, heights): (u64, Range<u128>)| definition.kept(d, heights) / d as f64;
    let terms = windows(region, d).into_iter().map(terms).fold(0.0, f64::max)
        + 0.02 * terms((d, 0..region.zmax() + 1));
    let primes = (5..=definition.last_prime(d)).filter(|&q| is_prime(q)).count();
    terms / (primes as f64).exp2()
}
