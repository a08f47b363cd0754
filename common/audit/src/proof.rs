//! What receipts show of the work. Nothing here depends on how a ledger is cut, or on what it counts.
//!
//! At a price t, each receipt that is worth t or more earns t, or its own work if that is more. Lots are uniform,
//! so any ground that was searched earns its work on average, and ground that was not earns nothing. For credits c
//! that come independently and add up to w on average, the product of 1 + λc has the mean e^(λw) at most. So by
//! Markov's inequality w is hardly ever less than (Σ ln(1 + λc) − S)/λ: the chance is e^(−S).
//!
//! That is for ground that is fixed first, and an author can draw borders around pairs that are known. So each
//! stage answers for itself, and forfeits the receipts that its borders could have been drawn for.

use crate::best::Best;
use cubes_common::{Interval, Region, Target, Witness, limits};
use cubes_kernel::{Prediction, Receipt, WorkModel};
use cubes_planner::Levels;

/// A claim holds only if more than this share of its work is shown.
pub const LEAST_SHARE: f64 = 0.8;
/// This share is enough even for a reader whose estimates are a little different.
const AMPLE_SHARE: f64 = 0.84;
/// Only a second search shows all of the work.
const MOST_SHOWN: f64 = 0.99;

/// λ, times the work that is claimed. It suits about a thousand receipts, which is where a verdict turns.
const STAKE: f64 = 256.0;
/// The prices that are tried: the work divided by [`limits::RECEIPTS`], and then each √2 times the last.
const PRICES: i32 = 17;
/// The chance that more is shown than was done, over all those prices.
const RISK: f64 = 1e-6;
/// The work is taken to be so many deviations above its estimate. An author can try many claims for a low one.
const DEVIATIONS: f64 = 4.0;
/// For each part that an author has marked off.
const FORFEIT: usize = 2;
/// Receipts are not forfeit for their work if one for each part would together have only this share of it.
const HARMLESS_SHARE: f64 = 0.01;

/// Gathers the best receipts of one stage. A cube k has none.
pub struct Receipts {
    model: Option<WorkModel>,
    /// Its earlier searches, and its tiers or sheets.
    parts: usize,
    /// A receipt that is added again has the same worth, and so is held once.
    held: Best<Receipt>,
}

#[derive(Default)]
pub struct Proof {
    /// The most that the ground may hold.
    pub work: Option<f64>,
    /// The best first.
    pub receipts: Vec<Receipt>,
    pub share_shown: f64,
    /// So many of the receipts show an ample share. It is all of them, if they do not.
    pub enough: usize,
}

/// What is claimed, and how freely its author has shaped it.
#[derive(Clone, Copy)]
struct Claimed {
    work: f64,
    /// These are chosen when the lots are known.
    stretches: usize,
    /// Those of the region too, which is fixed before the lots but perhaps not before the pairs.
    parts: usize,
}

impl Receipts {
    /// More than a certificate takes, since workers rank them only roughly.
    pub const WORTH_A_LOOK: usize = 3 * limits::RECEIPTS;

    pub fn new(target: Target, region: &Region) -> Self {
        let sheets = region.table().into_iter().flat_map(|table| table.sheets());
        // Where levels made the table, its author chose only the sheets.
        let shaped = match Levels::behind(target, region) {
            Some(_) => sheets.filter(|sheet| !sheet.bands.is_empty()).count(),
            None => sheets.flat_map(|sheet| &sheet.bands).map(|band| band.wanted().count()).sum(),
        };
        let parts = region.cuts().beyond.len() + shaped;
        Self { model: WorkModel::new(target, region), parts, held: Best::new(limits::RECEIPTS) }
    }

    /// The pair must be a true receipt of the ground that is claimed, and p the largest prime factor of its d.
    pub fn add(&mut self, pair: Witness, p: u64) {
        if let Some(receipt) = self.model.as_ref().map(|model| model.receipt(pair, p)) {
            self.held.offer(receipt.worth, || receipt);
        }
    }

    pub fn finish(self, ground: &[Interval]) -> Proof {
        let Some(model) = self.model else { return Proof::default() };
        let work = ground
            .iter()
            .fold(Prediction::default(), |sum, part| sum + model.predict(part))
            .at_most(DEVIATIONS);
        let receipts = Vec::from_iter(self.held.into_items());
        let claimed = Claimed { work, stretches: ground.len(), parts: ground.len() + self.parts };
        let at_price = |step: i32| {
            let price = work / limits::RECEIPTS as f64 * 2f64.sqrt().powi(step);
            let worthy = &receipts[..receipts.partition_point(|receipt| receipt.worth >= price)];
            (claimed.share_shown(price, worthy.iter().map(|receipt| receipt.work)), worthy.len())
        };
        let shown = Vec::from_iter((0..PRICES).filter(|_| work > 0.0).map(at_price));
        Proof {
            work: Some(work),
            share_shown: shown.iter().map(|&(share, _)| share).fold(0.0, f64::max).min(MOST_SHOWN),
            enough: shown
                .iter()
                .rfind(|&&(share, _)| share >= AMPLE_SHARE)
                .map_or(receipts.len(), |&(_, count)| count),
            receipts,
        }
    }
}

impl Claimed {
    /// `works` are those of all the receipts that are worth the price, the best first.
    fn share_shown(self, price: f64, works: impl Iterator<Item = f64>) -> f64 {
        let mut works = Vec::from_iter(works.skip(FORFEIT * self.stretches));
        works.sort_by(|a, b| b.total_cmp(a));
        // A sliver around one pair has next to no work, and gives that pair any amount.
        let heavy = works.partition_point(|&work| work > HARMLESS_SHARE * self.work / self.parts as f64);
        let credits = works.iter().skip(heavy.min(FORFEIT * self.parts)).map(|work| work.max(price));
        let surprise = (f64::from(PRICES) / RISK).ln();
        (credits.map(|credit| (STAKE * credit / self.work).ln_1p()).sum::<f64>() - surprise) / STAKE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PRICE: f64 = 1.0 / limits::RECEIPTS as f64;
    const PLAIN: Claimed = Claimed { work: 1.0, stretches: 1, parts: 1 };

    /// The works of the worthy receipts in so much work. They spread over `octaves` from about `least`.
    fn works(rng: &mut fastrand::Rng, done: f64, least: f64, octaves: f64) -> Vec<f64> {
        let (mut works, mut left) = (Vec::new(), done);
        while left > 0.0 {
            let work = least * (octaves * rng.f64().powi(4)).exp2();
            works.extend((work / rng.f64() >= PRICE).then_some(work));
            left += work * (1.0 - rng.f64()).ln();
        }
        works
    }

    #[test]
    fn all_of_the_work_shows_as_more_than_four_fifths_and_no_share_as_more_than_it_is() {
        let mut rng = fastrand::Rng::with_seed(1);
        for octaves in [0.0, 0.0, 4.0, 6.0] {
            let shown = PLAIN.share_shown(PRICE, works(&mut rng, 1.0, 1e-5, octaves).into_iter());
            assert!((AMPLE_SHARE..0.97).contains(&shown), "{shown}");
        }
        for _ in 0..200 {
            let (done, least, octaves) = (rng.f64(), 1e-4 * (8.0 * rng.f64()).exp2(), 12.0 * rng.f64());
            assert!(PLAIN.share_shown(PRICE, works(&mut rng, done, least, octaves).into_iter()) <= done);
        }
    }

    #[test]
    fn receipts_that_each_have_a_part_to_themselves_show_nothing() {
        for (parts, work) in [(1, 1e3), (40, 1e9), (3000, 1e-3), (3000, 3e-6)] {
            let mut rng = fastrand::Rng::with_seed(2);
            let planted = (0..parts).map(|_| work).filter(|work| work / rng.f64() >= PRICE);
            assert!(Claimed { parts, ..PLAIN }.share_shown(PRICE, planted) <= 0.0, "{parts} of {work}");
        }
    }
}
