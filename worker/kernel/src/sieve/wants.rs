//! What a hunt's table wants of each class of D, in the form that is quickest for a block to ask.

use super::lanes::Lanes;
use cubes_common::{Sheet, Target, Weights};
use std::ops::Range;

/// For one sheet, and each D modulo the period of the weights.
pub struct Wants(Vec<Want>);

pub struct Want {
    /// Rising bounds on d, each with the ratio below which its |z|/d are wanted, or 0 if none is.
    bands: Vec<(u64, u128)>,
    /// How many times more terms than usual a sieve leaves. It only guides a plan.
    pub leakiness: f32,
}

impl Wants {
    pub fn new(target: Target, weights: &Weights, sheet: &Sheet) -> Self {
        // The sieves work with |k|, and the weights go with k itself.
        let scores =
            Vec::from_iter((0..Weights::PERIOD).map(|sum| weights.score(sum * target.get().signum())));
        let weight = |&score: &u8| (f32::from(score) / Weights::POINTS_PER_DOUBLING).exp2();
        // The prime 2 makes no difference to what a sieve leaves.
        let usual = [0, 1].map(|parity| {
            scores[parity..].iter().step_by(2).map(weight).sum::<f32>() / (scores.len() / 2) as f32
        });
        let want = |(sum, score): (usize, &u8)| {
            let mut bands = Vec::<(u64, u128)>::new();
            for band in &sheet.bands {
                let high = Some(band.ratios(*score))
                    .filter(|ratios| !ratios.is_empty())
                    .map_or(0, |ratios| ratios.end);
                bands.pop_if(|&mut (_, before)| before == high);
                bands.push((band.dmax, high));
            }
            bands.pop_if(|&mut (_, last)| last == 0);
            Want { bands, leakiness: weight(score) / usual[sum % 2] }
        };
        Self(scores.iter().enumerate().map(want).collect())
    }

    #[inline(always)]
    pub fn of(&self, sum: i64) -> &Want {
        &self.0[sum.rem_euclid(Weights::PERIOD) as usize]
    }
}

impl Want {
    /// For the band of the first of some lanes times a: where its lanes end, and the ratio that it wants.
    #[inline(always)]
    pub fn band(&self, a: u64, lanes: &Lanes, among: Range<usize>) -> Option<(usize, u128)> {
        let d = a * lanes.b(among.clone().next()?);
        let &(dmax, high) = self.bands.get(self.bands.partition_point(|&(dmax, _)| dmax < d))?;
        Some((lanes.first_above(dmax / a, among), high))
    }
}
