//! Estimates a sum over the d of an interval from a random sample of them, and measures its error.

use super::Prediction;
use super::draws::{Branch, Draw, Parts, Population};
use cubes_common::Interval;
use fastrand::Rng;
use std::ops::{Add, Range};

/// The relative error that a draw's stand-ins for further primes can cause: about five deviations of Σ 1/p.
const BIAS: f64 = 0.002;

const ROUND: u32 = 1 << 13;
const MOST_ROUNDS: u32 = 256;

/// What is added up.
pub trait Summand {
    /// The sample grows by rounds, until its relative deviation is down to this or is lost in the sum's own.
    const PRECISION: f64;
    /// A deviation of this size is small enough, whatever the sum.
    const NEGLIGIBLE: f64;

    /// For one d and those like it, with |z| in `heights`.
    fn of_d(&self, draw: Draw, heights: &Range<u128>) -> Prediction;

    /// What a root with this largest prime adds, roughly, beyond what the population's guide gives.
    fn surcharge(&self, _largest_prime: u64) -> f64 {
        0.0
    }
}

impl Population {
    /// The same interval always gives the same prediction. It takes a second or two at most.
    pub fn sum(&self, interval: &Interval, summand: &impl Summand) -> Prediction {
        let Parts { singles, branches } = self.parts(interval);
        let seed =
            interval.to_string().bytes().fold(0, |seed: u64, byte| seed.wrapping_mul(257) ^ u64::from(byte));
        let sampled = self.sample(&branches, summand, &mut Rng::with_seed(seed));
        singles.iter().map(|(single, heights)| summand.of_d(*single, heights)).fold(sampled, Add::add)
    }

    fn sample<S: Summand>(&self, branches: &[Branch], summand: &S, rng: &mut Rng) -> Prediction {
        let size = |branch| self.rough_size(branch, |p| summand.surcharge(p));
        let sizes = Vec::from_iter(branches.iter().map(size));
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
                let Some(draw) = self.draw(&branches[at], rng) else { continue };
                let found = summand.of_d(Draw { weight: draw.weight / chances[at], ..draw }, &(0..u128::MAX));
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
            if of_sample
                <= (S::PRECISION * expected).max(S::NEGLIGIBLE).powi(2).max((of_count + of_primes) / 8.0)
            {
                break;
            }
        }
        estimate
    }
}
