//! How far in |z|/d one progression is worth following.

use crate::costs::Progressions;
use crate::density::share_below_ratio;

/// The ratios at which a tier may end, from the shortest that can be the best.
pub struct Levels {
    ratios: Vec<u128>,
    /// Of the solutions, below each.
    shares: Vec<f64>,
    /// For each level but the first, the worth from which it is better than the one before.
    better_from: Vec<f64>,
}

impl Levels {
    pub fn new(progressions: &Progressions) -> Self {
        // The kernel's cost rises in steps at powers of 2 of terms, which start from the ratio 3.
        let short = (2..=10)
            .map(|bits| 3 + (u128::from(progressions.usual_stride()) << bits))
            .filter(|&ratio| ratio < 20_000);
        let long = (4..28).flat_map(|zeros| [3, 10].map(|lead| lead * 10u128.pow(zeros)));
        let count: f64 = progressions.counts().iter().sum();
        let cost = |ratio: u128| progressions.seconds([1.0; 2], 0.0..ratio as f64, 1.0) / count;
        let slope = |from: u128, to: u128| {
            (cost(to) - cost(from))
                / (share_below_ratio(to as f64) - share_below_ratio(from as f64)).max(1e-300)
        };
        // The lower convex hull of cost against share.
        let (mut ratios, mut better_from) = (Vec::new(), Vec::new());
        for ratio in short.chain(long) {
            while let (Some(&last), Some(&from)) = (ratios.last(), better_from.last())
                && slope(last, ratio) <= from
            {
                ratios.pop();
                better_from.pop();
            }
            better_from.extend(ratios.last().map(|&last| slope(last, ratio)));
            ratios.push(ratio);
        }
        Self {
            shares: ratios.iter().map(|&ratio| share_below_ratio(ratio as f64)).collect(),
            ratios,
            better_from,
        }
    }

    pub fn ratios(&self) -> &[u128] {
        &self.ratios
    }

    pub fn share(&self, level: usize) -> f64 {
        self.shares[level]
    }

    /// The cost from a ratio up to a level, given that from the start up to each. Only its length matters.
    pub fn between(&self, costs: &[f64], low: u128, level: usize) -> f64 {
        let length = self.ratios[level].saturating_sub(low).max(self.ratios[0]);
        match self.ratios[..level].partition_point(|&ratio| ratio < length) {
            0 => costs[0],
            next => {
                let share = (length - self.ratios[next - 1]) as f64
                    / (self.ratios[next] - self.ratios[next - 1]) as f64;
                costs[next - 1] + share * (costs[next] - costs[next - 1])
            }
        }
    }

    /// The number of the best level for a progression whose every term together is worth so many seconds.
    pub fn best(&self, worth: f64) -> usize {
        self.better_from.partition_point(|&from| from <= worth)
    }
}
