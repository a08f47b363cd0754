//! The expected count of witnesses in an interval.
//!
//! For one d it is exact: the roots, times the |z|/d that the region wants and the thinning keeps, times
//! the local shares. The sum over d is estimated from a sample.

use super::Prediction;
use super::draws::{Branch, Draw, Parts, Population};
use crate::witness::Definition;
use cubes_common::{Interval, Region, Target};
use cubes_numbers::LocalShares;
use cubes_numbers::modular::is_prime;
use fastrand::Rng;
use std::ops::{Add, Range};

/// The relative error that a draw's stand-ins for further primes can cause: about five deviations of Σ 1/p.
const BIAS: f64 = 0.002;

/// The sample grows by rounds, until its relative deviation is down to this or is lost in the count's own.
const PRECISION: f64 = 0.0016;
const ROUND: u32 = 1 << 13;
const MOST_ROUNDS: u32 = 256;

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
        let Parts { singles, branches } = self.population.parts(interval);
        let seed =
            interval.to_string().bytes().fold(0, |seed: u64, byte| seed.wrapping_mul(257) ^ u64::from(byte));
        let sampled = self.sample(&branches, &mut Rng::with_seed(seed));
        singles.iter().map(|(single, heights)| self.of_d(*single, heights)).fold(sampled, Add::add)
    }

    /// The witnesses of one d, with |z| in `heights`.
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

    fn sample(&self, branches: &[Branch], rng: &mut Rng) -> Prediction {
        let sizes = Vec::from_iter(branches.iter().map(|branch| self.population.rough_size(branch)));
        let total: f64 = sizes.iter().sum();
        // A little for every branch, so that the guide starves none.
        let chances =
            Vec::from_iter(sizes.iter().map(|size| 0.98 * size / total + 0.02 / sizes.len() as f64));
        let running = Vec::from_iter(
            chances.iter().scan(0.0, |sum, chance| Some(*sum + chance).inspect(|next| *sum = *next)),
        );

        let (mut sum, mut squares, mut by_branch) = (Prediction::default(), 0.0, vec![0.0; branches.len()]);
        let mut estimate = Prediction::default();
        for round in (1..=MOST_ROUNDS).take_while(|_| !branches.is_empty()) {
            for _ in 0..ROUND {
                let lot = rng.f64();
                let at = running.partition_point(|&sum| sum <= lot).min(branches.len() - 1);
                let Some(draw) = self.population.draw(&branches[at], rng) else { continue };
                let found = self.of_d(Draw { weight: draw.weight / chances[at], ..draw }, &(0..u128::MAX));
                (sum, squares) = (sum + found, squares + found.expected.powi(2));
                by_branch[at] += found.expected;
            }
            let draws = f64::from(round * ROUND);
            let (expected, of_count) = (sum.expected / draws, sum.variance / draws);
            // If the region wants few of the d, the sample may have met none. So allow for a few more.
            let of_sample =
                (squares / draws - expected.powi(2)).max(0.0) / draws + (3.0 * total / draws).powi(2);
            let spread = |(branch, sum): (&Branch, &f64)| (sum / draws).powi(2) * branch.stand_in_variance();
            let of_primes: f64 = branches.iter().zip(&by_branch).map(spread).sum();
            estimate =
                Prediction { expected, bias: BIAS * expected, variance: of_count + of_sample + of_primes };
            if of_sample <= (PRECISION * expected).powi(2).max((of_count + of_primes) / 8.0).max(1.0) {
                break;
            }
        }
        estimate
    }
}

/// The witnesses for each root modulo a number near d, to within a small factor. It is never 0.
fn rough_count(definition: &Definition, region: &Region, d: u64) -> f64 {
    let sums = (d.saturating_sub(15).max(1)..=d).flat_map(|d| [d as i64, -(d as i64)]);
    let p = region.interval().start.p();
    let wanted: Vec<f64> = sums.map(|sum| definition.kept(d, region.heights(sum, p))).collect();
    let heights =
        wanted.iter().sum::<f64>() / wanted.len() as f64 + 0.02 * definition.kept(d, 0..region.zmax() + 1);
    let primes = (5..=definition.last_prime(d)).filter(|&q| is_prime(q)).count();
    heights / d as f64 / (primes as f64).exp2()
}
