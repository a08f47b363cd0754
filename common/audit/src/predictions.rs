//! Compares counts with what number theory predicts. That finds a fault that every worker shares.

use crate::faults::Faults;
use crate::ledger::Row;
use cubes_common::{Interval, Region, Target};
use cubes_kernel::{Prediction, WitnessModel, predict_roots};
use cubes_messages::v1;
use std::cmp::Reverse;
use std::ops::Range;

/// Witnesses are compared in so many bands of ln p, so that a loss in one is not hidden by the others.
const BANDS: f64 = 12.0;
/// A band with fewer witnesses could show little, and joins the next.
const NARROWEST_BAND: u64 = 2000;
/// A prediction takes up to a second, so a ledger with many gaps has only its largest bands compared.
const MOST_PREDICTIONS: usize = 24;

/// Runs of neighbouring intervals that have witnesses, with their counts.
pub struct Bands {
    whole: Interval,
    bands: Vec<(Interval, u64)>,
}

impl Bands {
    pub fn new(whole: Interval) -> Self {
        Self { whole, bands: Vec::new() }
    }

    pub fn add(&mut self, Row { interval, tally, .. }: &Row) {
        let (first, last) = (self.whole.start.p(), self.whole.end.p());
        let along = |p: u64| ((p - first) as f64 / first as f64).ln_1p();
        let band_of = |interval: &Interval| (BANDS * along(interval.start.p()) / along(last)) as u32;
        match self.bands.last_mut() {
            _ if tally.witnesses.partial => {}
            Some((band, count))
                if band.end == interval.start
                    && (*count < NARROWEST_BAND || band_of(band) == band_of(interval)) =>
            {
                band.end.clone_from(&interval.end);
                *count += tally.witnesses.count;
            }
            _ => self.bands.push((interval.clone(), tally.witnesses.count)),
        }
    }

    pub fn compare(mut self, target: Target, region: &Region, faults: &mut Faults) -> Option<v1::Comparison> {
        self.bands.first()?;
        let model = WitnessModel::new(target, region)?;
        self.bands.sort_by_key(|&(_, count)| Reverse(count));
        self.bands.truncate(MOST_PREDICTIONS);
        let (mut in_all, mut predicted) = (0, Prediction::default());
        for (band, count) in &self.bands {
            let prediction = model.predict(band);
            if self.bands.len() > 1 {
                compare(&format!("witnesses in {band}"), (*count).into(), prediction, faults);
            }
            (in_all, predicted) = (in_all + count, predicted + prediction);
        }
        Some(compare("witnesses", in_all.into(), predicted, faults))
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
    if row.prime_ranges(region).is_some_and(|ranges| !is_plausible(&ranges, primes)) {
        faults.add_to(
            row,
            format_args!("claims {primes} primes, far from what the prime number theorem allows"),
        );
    }
}

/// Whether a count is within six Poisson deviations of ∫ dt/ln t. Real counts vary less than Poisson's do.
fn is_plausible(ranges: &[Range<u64>], primes: u64) -> bool {
    let expected: f64 = ranges.iter().map(expected_primes).sum();
    (primes as f64 - expected).abs() <= 6.0 * expected.sqrt() + 8.0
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
            assert!(is_plausible(std::slice::from_ref(&range), count_primes(range.clone())), "{range:?}");
        }
        // π(10^18), from the published tables.
        let (all, count) = ([1..1000, 1000..10u64.pow(18)], 24_739_954_287_740_860);
        assert!(is_plausible(&all, count));
        assert!(!is_plausible(&all, count - count / 1_000_000));
    }
}
