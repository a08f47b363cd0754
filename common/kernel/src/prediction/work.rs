//! The work in an interval: what the work of all its receipts should add up to.

use super::Prediction;
use super::draws::{Draw, Population};
use super::envelope::windows;
use super::sums::Summand;
use crate::receipt::{Receipt, Tariff};
use cubes_common::{Interval, Region, Target, Witness};
use std::ops::Range;

/// Values the ground and the receipts of one search, in seconds on the reference core.
pub struct WorkModel {
    tariff: Tariff,
    population: Population,
}

impl WorkModel {
    /// `None` if k is a cube, whose roots are not evenly spread.
    pub fn new(target: Target, region: &Region) -> Option<Self> {
        let k = target.cube_root().is_none().then_some(target.size())?;
        let tariff = Tariff::new(target, region);
        let population = Population::new(k, region, |d| rough_work(&tariff, region, d));
        Some(Self { tariff, population })
    }

    /// Its deviation is that of the estimate alone. The same interval always gives the same prediction.
    pub fn predict(&self, interval: &Interval) -> Prediction {
        self.population.sum(interval, self)
    }

    /// The pair must be a receipt of this search, and p the largest prime factor of its d.
    pub fn receipt(&self, pair: Witness, p: u64) -> Receipt {
        self.tariff.receipt(pair, p)
    }
}

impl Summand for WorkModel {
    const PRECISION: f64 = 0.0025;
    const NEGLIGIBLE: f64 = 0.002;

    fn of_d(&self, Draw { d, largest_prime, roots, weight, .. }: Draw, heights: &Range<u128>) -> Prediction {
        let of_sum = |sum: i64| self.tariff.work_of_root(sum, largest_prime, heights);
        let expected = weight * roots * (of_sum(d as i64) + of_sum(-(d as i64)));
        Prediction { expected, ..Prediction::default() }
    }

    fn surcharge(&self, largest_prime: u64) -> f64 {
        self.tariff.costs.share_of_prime(largest_prime)
    }
}

/// The most work for each root modulo a number near d, without its prime's, to within a small factor. It is never 0.
fn rough_work(tariff: &Tariff, region: &Region, d: u64) -> f64 {
    /// Enough to meet each rule of the congruences.
    const NEIGHBOURS: u64 = 18;
    const LEAST: f64 = 1e-10;
    let terms = |(d, heights): &(u64, Range<u128>)| (heights.end - heights.start) as f64 / *d as f64;
    let Some(terms) = windows(region, d).iter().map(terms).reduce(f64::max) else { return LEAST };
    let sums = (1..=NEIGHBOURS as i64).flat_map(|sum| [sum, -sum]);
    sums.map(|sum| tariff.costs.of_sieving(sum, terms)).sum::<f64>() / NEIGHBOURS as f64 + LEAST
}
