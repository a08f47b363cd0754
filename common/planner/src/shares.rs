//! Divides one budget among complete searches for several k.
//!
//! What a k yields is not concave in its budget: past an earlier search, a small budget buys almost nothing.
//! So one price for all would not do. The yield of each is sampled at a few budgets instead, and the best
//! division into equal slots is found exactly, as for a knapsack.

use crate::complete::{FINE, best_within};
use crate::{Densities, Quarry, best_complete, expected_solutions, map_on_threads};
use cubes_common::Region;

const SLOTS: usize = 256;
/// From one sampled budget to the next smaller.
const RATIO: f64 = 2.0;
/// With more k than this, each is sampled roughly, and gets at most what this many equal shares come to.
const MANY: usize = 12;
const ROUGH: f64 = 0.03;

/// The best complete search for each quarry, in the same order. A cube gets none, unless it is alone.
pub fn complete_searches(quarries: &[Quarry], budget: f64, threads: usize) -> Vec<Option<Region>> {
    let shares = Vec::from_iter(quarries.iter().zip(divide(quarries, budget, threads)));
    map_on_threads(&shares, threads, |&(quarry, budget)| {
        (budget > 0.0).then(|| best_complete(quarry, budget))?
    })
}

fn divide(quarries: &[Quarry], budget: f64, threads: usize) -> Vec<f64> {
    if let [_] = quarries {
        return vec![budget];
    }
    // Down to half of an equal share.
    let levels = (2.0 * quarries.len().min(SLOTS / 2) as f64).log(RATIO).ceil() as i32;
    let is_sampled = |level| RATIO.powi(level) * MANY as f64 >= quarries.len().min(SLOTS / 2) as f64;
    let precision = if quarries.len() > MANY { ROUGH } else { FINE };
    let samples = map_on_threads(quarries, threads, |quarry| {
        let (k, densities) = (quarry.k, Densities::of(quarry.k));
        let expected = |level| {
            Some(expected_solutions(
                k,
                densities?,
                &best_within(quarry, budget / RATIO.powi(level), precision)?,
            ))
        };
        Vec::from_iter(
            (0..=levels).map(|level| is_sampled(level).then(|| expected(level)).flatten().unwrap_or(0.0)),
        )
    });
    let yields = Vec::from_iter(
        samples.iter().map(|samples| Vec::from_iter((0..=SLOTS).map(|slots| between(samples, slots)))),
    );
    best_slots(&yields).into_iter().map(|slots| budget * slots as f64 / SLOTS as f64).collect()
}

/// The yield of so many slots: a power law between two samples, and in proportion below the last.
fn between(samples: &[f64], slots: usize) -> f64 {
    let (level, last) = ((SLOTS as f64 / slots as f64).log(RATIO), samples.len() - 1);
    if level >= last as f64 {
        return samples[last] * RATIO.powf(last as f64 - level);
    }
    samples[level as usize].powf(1.0 - level.fract()) * samples[level as usize + 1].powf(level.fract())
}

/// `yields[i][n]` is what number i gives for n slots.
fn best_slots(yields: &[Vec<f64>]) -> Vec<usize> {
    // For each total of slots: the best yield of those taken so far, and their slots.
    let mut best = vec![(0.0, Vec::new()); yields[0].len()];
    for own in yields {
        let with_own = |total: usize| {
            let sum = |slots: usize| best[total - slots].0 + own[slots];
            let slots =
                (0..=total).rev().max_by(|&a, &b| f64::total_cmp(&sum(a), &sum(b))).expect("not empty");
            (sum(slots), [&best[total - slots].1[..], &[slots]].concat())
        };
        best = (0..best.len()).map(with_own).collect();
    }
    best.pop().expect("not empty").1
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slots_go_where_they_yield_most_even_if_the_first_yield_nothing() {
        let steady = vec![0.0, 3.0, 5.0, 6.0, 6.5];
        assert_eq!(best_slots(&[steady.clone(), steady.clone()]), [2, 2]);
        assert_eq!(best_slots(&[steady.clone(), vec![0.0, 0.0, 0.0, 7.0, 7.5]]), [1, 3]);
        assert_eq!(best_slots(&[vec![0.0; 5], steady]), [0, 4]);
    }

    #[test]
    fn a_power_law_is_followed_between_samples() {
        let samples = [1.0, 0.5, 0.25].map(f64::sqrt);
        assert!((between(&samples, 96) - (96.0 / 256.0_f64).sqrt()).abs() < 1e-12);
        assert_eq!([256, 32, 0].map(|slots| between(&samples, slots)), [1.0, 0.25, 0.0]);
    }
}
