//! What receipts show of the work. Nothing here depends on how a ledger is cut, or on what it counts.
//!
//! At a price t, each receipt that is worth t or more earns t, or its own work if that is more. Hashes are uniform,
//! so any ground that was searched earns its work on average, and ground that was not earns nothing. For credits c
//! that come independently and add up to w on average, the product of 1 + λc has the mean e^(λw) at most. So by
//! Markov's inequality w is hardly ever less than (Σ ln(1 + λc) − S)/λ: the chance is e^(−S).

use crate::best::Best;
use cubes_common::{Interval, Position, Region, Target, Witness, limits};
use cubes_kernel::{Prediction, Receipt, WorkModel};

/// λ, times the work that is claimed. It suits about a thousand receipts, which is where a verdict turns.
const STAKE: f64 = 256.0;
/// The prices that are tried: the work divided by [`limits::RECEIPTS`], and then each √2 times the last.
const PRICES: i32 = 17;
/// The chance that more is shown than was done, over all those prices.
const RISK: f64 = 1e-6;
/// Only a second search shows all of the work.
const MOST_SHOWN: f64 = 0.99;
/// The work is taken to be so many deviations above its estimate. An author can try many claims for a low one.
const DEVIATIONS: f64 = 4.0;

/// Gathers the best receipts of one stage. A cube k has none.
pub struct Receipts {
    model: Option<WorkModel>,
    held: Best<(Receipt, Position)>,
}

impl Receipts {
    /// More than a certificate takes, since some will lie outside its claim.
    pub const HELD: usize = 4 * limits::RECEIPTS;

    pub fn new(target: Target, region: &Region) -> Self {
        Self { model: WorkModel::new(target, region), held: Best::new(Self::HELD) }
    }

    /// The pair must be a true receipt, at this position.
    pub fn add(&mut self, pair: Witness, position: Position) {
        if let Some(receipt) = self.model.as_ref().map(|model| model.receipt(pair, position.p())) {
            self.held.offer(receipt.worth(), || (receipt, position));
        }
    }

    /// The most work that some ground may hold, and the best receipts in it.
    pub fn finish(self, ground: &[Interval]) -> (Option<f64>, Vec<Receipt>) {
        let work = self.model.map(|model| {
            ground
                .iter()
                .fold(Prediction::default(), |sum, part| sum + model.predict(part))
                .at_most(DEVIATIONS)
        });
        let within = self.held.into_items().filter(|(_, at)| ground.iter().any(|part| part.contains(at)));
        (work, within.map(|(receipt, _)| receipt).take(limits::RECEIPTS).collect())
    }
}

/// The least share of some work that was done, by these receipts. They must all differ.
pub fn share_shown(work: f64, receipts: &[Receipt]) -> f64 {
    let surprise = (f64::from(PRICES) / RISK).ln();
    let at_price = |step: i32| {
        let price = work / limits::RECEIPTS as f64 * 2f64.sqrt().powi(step);
        let credits = receipts.iter().filter(|receipt| receipt.worth() >= price).map(|r| r.work.max(price));
        (credits.map(|credit| (STAKE * credit / work).ln_1p()).sum::<f64>() - surprise) / STAKE
    };
    if work > 0.0 { (0..PRICES).map(at_price).fold(0.0, f64::max).min(MOST_SHOWN) } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The best receipts of so much work, whose own works spread over `octaves` from about `least`.
    fn receipts(rng: &mut fastrand::Rng, done: f64, least: f64, octaves: f64) -> Vec<Receipt> {
        let (mut best, mut left) = (Best::new(limits::RECEIPTS), done);
        while left > 0.0 {
            let pair = Witness { sum: rng.i64(..), z: rng.i128(..) };
            let receipt = Receipt::new(pair, least * (octaves * rng.f64().powi(4)).exp2());
            best.offer(receipt.worth(), || receipt);
            left += receipt.work * (1.0 - rng.f64()).ln();
        }
        best.into_items().collect()
    }

    #[test]
    fn all_of_the_work_shows_as_more_than_four_fifths_and_no_share_as_more_than_it_is() {
        let mut rng = fastrand::Rng::with_seed(1);
        for octaves in [0.0, 0.0, 4.0, 6.0] {
            let shown = share_shown(1.0, &receipts(&mut rng, 1.0, 1e-5, octaves));
            assert!((0.84..0.97).contains(&shown), "{shown}");
        }
        for _ in 0..200 {
            let (done, least, octaves) = (rng.f64(), 1e-4 * (8.0 * rng.f64()).exp2(), 12.0 * rng.f64());
            assert!(share_shown(1.0, &receipts(&mut rng, done, least, octaves)) <= done);
        }
    }

    #[test]
    fn one_lucky_receipt_shows_nothing() {
        assert_eq!(share_shown(1.0, &[Receipt::new(Witness { sum: 1, z: 1 }, 1e3)]), 0.0);
    }
}
