//! The cost of a search, shared out among its roots, so that each has its part of what their primes cost.
//!
//! Proofs of work are valued by it. So it leaves out what only this kernel finds dear, and a cheat might not. A change
//! in these costs changes the share that a stored certificate shows, which has a few points to spare.

use crate::costs;
use crate::traits::Traits;
use cubes_common::{Region, Target};
use cubes_numbers::LocalShares;
use std::sync::Arc;

const MOST_CROWDING: f64 = 4.0;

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

    /// For one root and this D, over so many values of |z|. p is the largest prime factor of d. It is 0 if the
    /// congruences allow no z.
    pub fn of(&self, sum: i64, p: u64, heights: u128) -> f64 {
        let crowding = costs::crowding(p, &self.region.sizes(), self.traits.progressions.classes());
        match self.of_sieving(sum, heights) {
            0.0 => 0.0,
            sieving => sieving * crowding.min(MOST_CROWDING) + self.share_of_prime(p) / self.progressions,
        }
    }

    /// The part that does not depend on p. It is the same however high the z are.
    pub fn of_sieving(&self, sum: i64, heights: u128) -> f64 {
        let Traits { progressions, residues, target, .. } = &*self.traits;
        let ratios = 3.0..3.0 + (heights as f64 / sum.unsigned_abs() as f64).max(1.0);
        let rule = progressions.congruences.rule(sum * target.get().signum()).filter(|_| heights > 0);
        rule.map_or(0.0, |rule| costs::of_progression(rule.stride, ratios, residues.weight(sum)))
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
