//! What the counts in a tally should come to, worked out with no sieve.
//!
//! A fault that every worker shares passes every cross-check, and shows here as a shortfall. The
//! predictions assume that cube roots are evenly spread, and that counts stray no more than chance would.

mod draws;
mod envelope;
mod roots;
mod sums;
mod witnesses;
mod work;

pub use roots::predict_roots;
pub use witnesses::WitnessModel;
pub use work::WorkModel;

use std::ops::Add;

/// By Bernstein's inequality, chance takes a count out of bounds less than twice in e to this power times. That is
/// 2.8·10⁻¹², at 7.4 deviations. Upwards, small counts have a longer tail.
const SURPRISE: f64 = 27.3;
/// A loss counts as detectable if it leaves a count this many deviations further out.
const MARGIN: f64 = 2.0;

/// An expected count, and how far a true count can be from it. Those of disjoint intervals add up.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Prediction {
    pub expected: f64,
    /// A bound on the error that does not average out.
    bias: f64,
    /// Of the count, and of the sample that estimated it.
    variance: f64,
}

impl Prediction {
    /// The standard deviation of the difference between a true count and the expected one.
    pub fn deviation(&self) -> f64 {
        self.variance.sqrt()
    }

    /// The most by which a true count differs from the expected one.
    pub fn tolerance(&self) -> f64 {
        self.shortfall() + 2.0 * SURPRISE / 3.0
    }

    /// The most by which it is less.
    fn shortfall(&self) -> f64 {
        self.bias + (2.0 * SURPRISE * self.variance).sqrt()
    }

    /// The expected count, with its bias and so many deviations added.
    pub fn at_most(&self, deviations: f64) -> f64 {
        self.expected + self.bias + deviations * self.deviation()
    }

    pub fn admits(&self, count: f64) -> bool {
        (-self.shortfall()..=self.tolerance()).contains(&(count - self.expected))
    }

    /// The least share whose loss would be refused at least 97 times in 100. It is 1 if the count is too small.
    pub fn detectable_loss(&self) -> f64 {
        ((self.shortfall() + self.bias + MARGIN * self.deviation()) / self.expected).min(1.0)
    }
}

impl Add for Prediction {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            expected: self.expected + other.expected,
            bias: self.bias + other.bias,
            variance: self.variance + other.variance,
        }
    }
}
