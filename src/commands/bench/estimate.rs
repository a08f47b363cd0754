//! The time of a long search, from that of a piece in each of its parts.

use crate::output::rounded;
use cubes_planner::CORE_YEAR;
use std::fmt;
use std::iter::Sum;

#[derive(Clone, Copy, Default)]
pub struct Estimate {
    pub core_years: f64,
    variance: f64,
}

impl Estimate {
    /// Takes the cost of each part, in order, and the time over the model's in its piece.
    ///
    /// The error goes by the differences between neighbours. Those also hold any real trend, so it errs high.
    pub fn of_parts(parts: &[(f64, f64)]) -> Self {
        let differences: f64 = parts.windows(2).map(|pair| (pair[0].1 - pair[1].1).powi(2)).sum();
        let of_piece = differences / 2.0 / parts.len().saturating_sub(1).max(1) as f64;
        let of_part = |&(cost, over_model): &(f64, f64)| Self {
            core_years: cost / CORE_YEAR * over_model,
            variance: (cost / CORE_YEAR).powi(2) * of_piece,
        };
        parts.iter().map(of_part).sum()
    }

    /// One standard error.
    pub fn error(self) -> f64 {
        self.variance.sqrt()
    }
}

impl Sum for Estimate {
    fn sum<I: Iterator<Item = Self>>(estimates: I) -> Self {
        estimates.fold(Self::default(), |sum, more| Self {
            core_years: sum.core_years + more.core_years,
            variance: sum.variance + more.variance,
        })
    }
}

impl fmt::Display for Estimate {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        write!(out, "{} ± {}", rounded(self.core_years), rounded(self.error()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_is_the_scatter_of_repeated_estimates() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut estimate = || Estimate::of_parts(&[(); 8].map(|()| (3.0 * CORE_YEAR, 0.5 + rng.f64())));
        let estimates = Vec::from_iter((0..4000).map(|_| estimate()));
        let scatter: f64 = estimates.iter().map(|estimate| (estimate.core_years - 24.0).powi(2)).sum();
        let stated: f64 = estimates.iter().map(|estimate| estimate.error().powi(2)).sum();
        assert!((stated / scatter - 1.0).abs() < 0.1, "{stated} against {scatter}");
    }
}
