//! How long the kernel takes, fitted to timings of it with AVX-512. `docs/performance.md` says how well.
//!
//! There is one model for every instruction set, so that a cost means the same on every machine.

use crate::wheel::Wheel;
use cubes_numbers::congruences::Congruences;
use cubes_numbers::count_roots;
use std::ops::{Range, RangeInclusive};

const NANOSECOND: f64 = 1e-9;

/// Progressions with more terms repay the making of a wheel of their own.
pub const WHEEL_FROM_TERMS: u128 = 1 << 24;
/// Cube roots modulo the primes up to here are kept, at eight bytes a root.
pub const CACHED_ROOTS_LIMIT: u64 = 1 << 26;
/// The least span of |z|/d into which one d is sliced, since each slice makes its wheels afresh.
pub(crate) const SHORTEST_SLICE: u128 = 1 << 24;

/// A hunt's cost for each root in a band, wanted or not: to put lanes on shelves, and gather them.
pub(crate) const SCORING: f64 = 0.35 * NANOSECOND;

/// The progressions that an average root leads to.
pub(crate) struct Progressions {
    pub congruences: Congruences,
    /// For odd d and for even d: each stride, with how many progressions have it.
    strides: [Vec<(u16, f64)>; 2],
}

impl Progressions {
    pub fn new(k: u64) -> Self {
        let (congruences, mut strides, mut all) = (Congruences::new(k), [Vec::new(), Vec::new()], 0.0);
        let powers = |p: u64, most: u32| {
            (0..=most).map(move |e| (p.pow(e), if e == 0 { 1.0 } else { count_roots(k, p, e) }))
        };
        for ((twos, roots), (threes, more)) in
            powers(2, 12).flat_map(|twos| powers(3, 8).map(move |threes| (twos, threes)))
        {
            let (part, share) = ((twos * threes) as i64, roots * more / (twos * threes) as f64);
            for d in (1..108).filter(|n| share > 0.0 && n % 2 != 0 && n % 3 != 0).map(|n| n * part) {
                all += share;
                for rule in [d, -d].into_iter().filter_map(|sum| congruences.rule(sum)) {
                    let strides: &mut Vec<(u16, f64)> = &mut strides[usize::from(twos > 1)];
                    match strides.iter_mut().find(|(stride, _)| *stride == rule.stride) {
                        Some((_, total)) => *total += share,
                        None => strides.push((rule.stride, share)),
                    }
                }
            }
        }
        strides.iter_mut().flatten().for_each(|(_, share)| *share /= all);
        Self { congruences, strides }
    }

    /// With odd d, and with even d.
    pub fn counts(&self) -> [f64; 2] {
        self.strides.each_ref().map(|strides| strides.iter().map(|(_, count)| count).sum())
    }

    /// How many classes the kernel's lanes fall into, each with runs of its own.
    pub fn classes(&self) -> f64 {
        (self.congruences.class_modulus / 6) as f64
    }

    /// For a range of |z|/d, and these shares of the progressions with odd and with even d.
    pub fn seconds(&self, shares: [f64; 2], ratios: Range<f64>, weight: f64) -> f64 {
        let of_parity = |(strides, share): (&Vec<(u16, f64)>, f64)| {
            share
                * strides
                    .iter()
                    .map(|&(stride, count)| count * of_progression(stride, ratios.clone(), weight))
                    .sum::<f64>()
        };
        self.strides.iter().zip(shares).map(of_parity).sum()
    }
}

/// Terms, and the nanoseconds for an average progression that has so many. Between them it is a power law.
const BY_TERMS: [(f64, f64); 17] = [
    (1.0, 2.0),
    (16.0, 2.3),
    (32.0, 2.85),
    (64.0, 3.9),
    (128.0, 6.1),
    (256.0, 8.5),
    (512.0, 11.0),
    (1660.0, 29.0),
    (4200.0, 66.0),
    (8.3e4, 420.0),
    (8.3e5, 1900.0),
    (1.6e7, 2.1e4),
    (8e7, 6.4e4),
    (8e8, 2.4e5),
    (8e10, 6e6),
    // From here on a progression is sliced.
    (2e13, 7e8),
    (2e30, 7e25),
];

/// From so many terms on, the cost of one D is worth working out from what its wheel leaves.
pub(crate) const OWN_WHEEL_FROM_TERMS: f64 = 1e11;
/// One step of the sieve that follows that wheel.
const LONG_STEP: f64 = 15.0 * NANOSECOND;

/// For one of so many terms of such a progression, on which there are these conditions. It is searched in slices
/// of at most `longest` seconds, each with the wheel that suits its length.
pub(crate) fn of_long_term(conditions: &[(u64, f64)], terms: f64, longest: f64) -> f64 {
    if conditions.iter().any(|&(_, share)| share == 0.0) {
        return 0.0;
    }
    let in_slices_of =
        |terms: f64| LONG_STEP * Wheel::choose(&mut conditions.to_vec(), |&shape| shape, terms).steps / terms;
    (0..3).fold(1e-13, |seconds, _| in_slices_of(terms.min(longest / seconds)))
}

/// `weight` says how much likelier than usual its D is, and so how many more terms each sieve leaves.
pub(crate) fn of_progression(stride: u16, ratios: Range<f64>, weight: f64) -> f64 {
    if ratios.is_empty() {
        return 0.0;
    }
    let terms = (ratios.end - ratios.start.max(3.0)) / f64::from(stride);
    // A wheel of its own must be made, however few terms are left for it.
    let terms = terms.max(if ratios.end / f64::from(stride) > WHEEL_FROM_TERMS as f64 { 2e7 } else { 1.0 });
    let next = BY_TERMS.partition_point(|&(fewer, _)| fewer < terms).clamp(1, BY_TERMS.len() - 1);
    let [(fewer, less), (more, greater)] = [BY_TERMS[next - 1], BY_TERMS[next]];
    let nanoseconds = less * (greater / less).powf((terms / fewer).ln() / (more / fewer).ln());
    // A likelier D takes one more modulus for each doubling, and has more classes in a wheel.
    NANOSECOND * nanoseconds * weight.clamp(0.1, 10.0).powf(if terms > 4200.0 { 0.5 } else { 0.1 })
}

/// How much dearer a root is for its largest prime p, where lanes fall into so many classes.
pub(crate) fn crowding(p: u64, sizes: &RangeInclusive<u64>, classes: f64) -> f64 {
    let ramp = |x: f64, from: f64, to: f64| ((x - from) / (to - from)).clamp(0.0, 1.0);
    let [bits, p_bits] = [*sizes.end(), p].map(|size| (size.max(2) as f64).log2());
    // With more room the fixed parts are larger, and with fewer primes the runs of lanes are shorter.
    let large_parts = 0.4 * ramp(bits - p_bits, 15.0, 23.0);
    let short_runs = 0.15 * classes.powf(0.67) * ramp(p_bits, 23.0, 13.0);
    // Very smooth d are few and far between. Without the small ones, the time goes to finding them.
    let sparseness =
        if *sizes.start() > 1 << 30 { (0.3 * (bits / p_bits - 4.4).clamp(0.0, 15.0)).exp() } else { 1.0 };
    (1.0 + large_parts + short_runs) * classes.powf(0.06) * sparseness
}

/// Finding a prime and its roots, and putting them in lanes. The steps are those from one arithmetic to the next.
pub(crate) fn of_largest_prime(p: f64) -> f64 {
    NANOSECOND
        * match p.log2() {
            bits @ ..57.6 => 20.0 + 1.05 * bits,
            bits @ ..60.0 => 2.2 * bits,
            bits => 3.8 * bits,
        }
}

/// The same for a further prime q of d, where those before it leave this room. The less room, the more of them
/// share it in one piece.
pub(crate) fn of_further_prime(room: f64, q: f64) -> f64 {
    let alone = if q < CACHED_ROOTS_LIMIT as f64 { 15.0 } else { 80.0 };
    if room < 4e6 { 0.0 } else { NANOSECOND * alone * (room / 5e9).clamp(0.03, 1.0) }
}

/// What a stage takes on top of its cost: the kernel's tables, and those that its sieves make as they meet new
/// kinds of d. A longer stage meets more, until it has them all.
pub(crate) fn of_set_up(cost: f64) -> f64 {
    (0.6 * cost.sqrt()).min(1.0)
}
