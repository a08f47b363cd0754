//! The cost of a search, shared out among its roots, so that each has its part of what their primes cost.

use crate::costs;
use crate::traits::Traits;
use cubes_common::{Region, Target};
use cubes_numbers::LocalShares;
use std::ops::Range;
use std::sync::Arc;

pub struct RootCosts {
    region: Region,
    traits: Arc<Traits>,
    /// The progressions that an average root leads to.
    progressions: f64,
}

impl RootCosts {
    pub fn new(target: Target, region: &Region) -> Self {
        let traits = Traits::of(target);
        Self { region: *region, progressions: traits.progressions.counts().iter().sum(), traits }
    }

    /// For one root modulo d and one sign, over some |z|. `sum` is the D that goes with |k|, and p is the largest
    /// prime factor of d. It is 0 if the congruences allow no z.
    pub fn of(&self, sum: i64, p: u64, heights: &Range<u128>) -> f64 {
        let crowding = costs::crowding(p, &self.region.sizes(), self.traits.progressions.classes());
        match self.of_sieving(sum, heights) {
            0.0 => 0.0,
            sieving => sieving * crowding + self.share_of_prime(p) / self.progressions,
        }
    }

    /// The part that does not depend on p.
    pub fn of_sieving(&self, sum: i64, heights: &Range<u128>) -> f64 {
        let Traits { progressions, residues, target, .. } = &*self.traits;
        let [low, high] = [heights.start, heights.end].map(|z| z as f64 / sum.unsigned_abs() as f64);
        let weight = || residues.weight(sum * target.get().signum());
        progressions
            .congruences
            .rule(sum)
            .map_or(0.0, |rule| costs::of_progression(rule.stride, low..high, weight()))
    }

    /// What the largest prime factor of d costs, for each of its multiples.
    pub fn share_of_prime(&self, p: u64) -> f64 {
        let (least, most) = self.region.sizes_at(p).into_inner();
        costs::of_largest_prime(p as f64) / ((most + 1).saturating_sub(least) / p).max(1) as f64
    }

    pub fn local_shares(&self) -> &LocalShares {
        self.traits.local_shares()
    }
}
