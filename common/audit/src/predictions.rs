//! Compares counts with what number theory predicts. That finds a fault that every worker shares.

use crate::faults::{Faults, SURPRISE};
use crate::ledger::Row;
use cubes_common::{Interval, Region, Target};
use cubes_kernel::{Prediction, WitnessModel, predict_roots};
use cubes_messages::v1;
use std::ops::Range;

/// Witnesses are compared in so many bands of ln p, so that a loss in one is not hidden by the others.
const BANDS: f64 = 12.0;
/// A band of a lower cost could show little, and joins the next.
const LEAST_COST: f64 = 2.0;
/// A prediction takes up to a second. These are enough for every band of the most stretches that a claim can
/// have. Only intervals without witnesses can make more, and then the dearest are compared.
const MOST_PREDICTIONS: usize = 32;
/// Each comparison is a chance to accuse an honest ledger. So only so many bands have one of their own.
const COMPARED_ALONE: usize = 15;

/// Runs of neighbouring intervals that have witnesses.
pub struct Bands {
    /// The first p of the region, and the one past its last.
    span: [u64; 2],
    bands: Vec<Band>,
}

struct Band {
    interval: Interval,
    cost: f64,
    witnesses: u64,
}

impl Bands {
    pub fn new(whole: &Interval) -> Self {
        Self { span: [whole.start.p(), whole.end.p()], bands: Vec::new() }
    }

    pub fn add(&mut self, Row { interval, tally, .. }: &Row, cost: f64) {
        let [first, last] = self.span;
        let along = |p: u64| ((p - first) as f64 / first as f64).ln_1p();
        let band_of = |interval: &Interval| (BANDS * along(interval.start.p()) / along(last)) as u32;
        match self.bands.last_mut() {
            _ if tally.witnesses.partial => {}
            Some(band)
                if band.interval.end == interval.start
                    && (band.cost < LEAST_COST || band_of(&band.interval) == band_of(interval)) =>
            {
                band.interval.end.clone_from(&interval.end);
                (band.cost, band.witnesses) = (band.cost + cost, band.witnesses + tally.witnesses.count);
            }
            _ => {
                self.keep_the_dearest();
                self.bands.push(Band { interval: interval.clone(), cost, witnesses: tally.witnesses.count });
            }
        }
    }

    pub fn merge(&mut self, other: Self) {
        self.bands.extend(other.bands);
    }

    pub fn compare(mut self, target: Target, region: &Region, faults: &mut Faults) -> Option<v1::Comparison> {
        self.bands.first()?;
        let model = WitnessModel::new(target, region)?;
        self.keep_the_dearest();
        let (mut in_all, mut predicted) = (0, Prediction::default());
        for (rank, Band { interval, witnesses, .. }) in self.bands.iter().enumerate() {
            let prediction = model.predict(interval);
            if self.bands.len() > 1 && rank < COMPARED_ALONE {
                compare(&format!("witnesses in {interval}"), (*witnesses).into(), prediction, faults);
            }
            (in_all, predicted) = (in_all + witnesses, predicted + prediction);
        }
        Some(compare("witnesses", in_all.into(), predicted, faults))
    }

    /// It leaves them in order, the dearest first.
    fn keep_the_dearest(&mut self) {
        self.bands.sort_by(|a, b| b.cost.total_cmp(&a.cost));
        self.bands.truncate(MOST_PREDICTIONS);
    }
}

/// `roots` is the count for the whole region.
pub fn compare_roots(
    target: Target,
    region: &Region,
    roots: u128,
    faults: &mut Faults,
) -> Option<v1::Comparison> {
    Some(compare("roots", roots, predict_roots(target, region)?, faults))
}

fn compare(what: &str, count: u128, prediction: Prediction, faults: &mut Faults) -> v1::Comparison {
    let (expected, tolerance) = (prediction.expected, prediction.tolerance());
    if !prediction.admits(count as f64) {
        faults.add(format_args!("there are {count} {what}, and should be {expected:.0} ± {tolerance:.0}"));
    }
    v1::Comparison { counted: count.to_string(), expected, detectable_loss: prediction.detectable_loss() }
}

pub fn compare_primes(row: &Row, region: &Region, faults: &mut Faults) {
    let primes = row.tally.primes;
    if !is_plausible(&row.prime_ranges(region), primes) {
        faults.add_to(
            row,
            format_args!("claims {primes} primes, far from what the prime number theorem allows"),
        );
    }
}

/// Whether a count is as near to ∫ dt/ln t as Bernstein's inequality keeps one of Poisson's, for some primes from
/// the fewest to the most. Real counts vary less than those do.
fn is_plausible([fewest, most]: &[Vec<Range<u64>>; 2], primes: u64) -> bool {
    let expected = |ranges: &[Range<u64>]| ranges.iter().map(expected_primes).sum::<f64>();
    let low = expected(fewest);
    let high = if most == fewest { low } else { expected(most) };
    let tolerance = |mean: f64| (2.0 * SURPRISE * mean).sqrt() + 2.0 * SURPRISE / 3.0;
    (low - tolerance(low)..=high + tolerance(high)).contains(&(primes as f64))
}

fn expected_primes(range: &Range<u64>) -> f64 {
    let (mut expected, mut from) = (0.0, range.start.max(2));
    while from < range.end {
        let to = range.end.min(from + from / 256 + 1);
        let density = |t: f64| 1.0 / t.ln();
        let [a, b] = [from as f64, to as f64];
        expected += (to - from) as f64 * (density(a) + 4.0 * density(a.midpoint(b)) + density(b)) / 6.0;
        from = to;
    }
    expected
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_kernel::count_primes;

    #[test]
    fn true_counts_are_plausible_and_skipped_work_is_not() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let start = rng.u64(..1 << 44) >> rng.u32(..44);
            let range = start..start + (rng.u64(..1 << 24) >> rng.u32(..24));
            let ranges = Vec::from_iter([range.clone()]);
            assert!(is_plausible(&[ranges.clone(), ranges], count_primes(range.clone())), "{range:?}");
        }
        // π(10^18), from the published tables.
        let (all, count) = ([(); 2].map(|()| vec![1..1000, 1000..10u64.pow(18)]), 24_739_954_287_740_860);
        assert!(is_plausible(&all, count));
        assert!(!is_plausible(&all, count - count / 1_000_000));
    }
}
