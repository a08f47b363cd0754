//! The cost of a search, shared out among its roots, so that each has its part of what their primes cost.
//!
//! Proofs of work are valued by it. So it leaves out what only this kernel finds dear, and a cheat might not. A change
//! in these costs changes the share that a stored certificate shows, which has a few points to spare.

use crate::costs;
use crate::traits::Traits;
use cubes_common::{Region, Target};
use cubes_numbers::LocalShares;
use std::ops::Range;
use std::sync::Arc;

const MOST_CROWDING: f64 = 4.0;
/// A range of z that is under this part of all below it costs only its share of such a part. A cheat could search
/// many of them at once, and claim the luckiest.
const THINNEST: f64 = 8.0;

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

    /// For one root and this D, over some |z|. p is the largest prime factor of d. It is 0 if the congruences allow
    /// no z.
    pub fn of(&self, sum: i64, p: u64, heights: &Range<u128>) -> f64 {
        let [terms, top] =
            [heights.end - heights.start, heights.end].map(|z| z as f64 / sum.unsigned_abs() as f64);
        let charged = terms.max((top - 4.0) / THINNEST);
        let crowding = costs::crowding(p, &self.region.sizes(), self.traits.progressions.classes());
        match self.of_sieving(sum, charged) {
            0.0 => 0.0,
            sieving => {
                (sieving * crowding.min(MOST_CROWDING) + self.share_of_prime(p) / self.progressions) * terms
                    / charged
            }
        }
    }

    /// The part that does not depend on p, for a range of |z|/d of this length.
    pub fn of_sieving(&self, sum: i64, terms: f64) -> f64 {
        let Traits { progressions, residues, target, .. } = &*self.traits;
        let rule = progressions.congruences.rule(sum * target.get().signum()).filter(|_| terms > 0.0);
        rule.map_or(0.0, |rule| {
            costs::of_progression(rule.stride, 3.0..3.0 + terms.max(1.0), residues.weight(sum))
        })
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
