//! The work in an interval: what the work of all its receipts should add up to.

use super::Prediction;
use super::draws::{Draw, Population};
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

/// The work for each root modulo a number near d, without its prime's, to within a small factor. It is never 0.
fn rough_work(tariff: &Tariff, region: &Region, d: u64) -> f64 {
    const NEIGHBOURS: u64 = 16;
    const LEAST: f64 = 1e-10;
    let sums = (d.saturating_sub(NEIGHBOURS - 1).max(1)..=d).flat_map(|d| [d as i64, -(d as i64)]);
    let p = region.interval().start.p();
    let of_sum = |sum: i64| {
        let wanted = region.heights(sum, p);
        tariff.costs.of_sieving(sum, wanted.end - wanted.start)
    };
    sums.map(of_sum).sum::<f64>() / NEIGHBOURS as f64 + LEAST
}
