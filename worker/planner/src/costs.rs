//! How long the kernel takes, fitted to timings of it. `docs/performance.md` says how well.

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

/// A hunt's cost for each root in a band, wanted or not.
pub(crate) const SCORING: f64 = 0.15 * NANOSECOND;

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

    pub fn usual_stride(&self) -> u16 {
        self.strides[0].iter().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(1, |&(stride, _)| stride)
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
    (1.0, 4.6),
    (16.0, 6.9),
    (64.0, 8.8),
    (64.001, 12.0),
    (256.0, 14.0),
    (256.001, 17.5),
    (512.0, 20.5),
    (1660.0, 50.0),
    (4200.0, 115.0),
    (8.3e4, 950.0),
    (8.3e5, 4400.0),
    (1.6e7, 5e4),
    (8e7, 7e4),
    (8e8, 2.6e5),
    (8e10, 8e6),
    // From here on a progression is sliced.
    (2e13, 9e8),
    (2e30, 9e25),
];

/// From so many terms on, the cost of one D is worth working out from what its wheel leaves.
pub(crate) const OWN_WHEEL_FROM_TERMS: f64 = 1e11;
/// That wheel has about the primes up to this, and each z that it leaves takes this long, for even and odd d.
pub(crate) const WHEEL_PRIMES_TO: u64 = 23;
pub(crate) const LEFT_BY_WHEEL: [f64; 2] = [0.039 * NANOSECOND, 0.026 * NANOSECOND];

/// `weight` says how much likelier than usual its D is, and so how many more terms each sieve leaves.
pub(crate) fn of_progression(stride: u16, ratios: Range<f64>, weight: f64) -> f64 {
    if ratios.is_empty() {
        return 0.0;
    }
    // Only a progression with a wheel of its own skips the terms that an earlier search covered.
    let from_zero = (ratios.end - 3.0) / f64::from(stride);
    let is_long = from_zero > WHEEL_FROM_TERMS as f64;
    let terms =
        if is_long { ((ratios.end - ratios.start) / f64::from(stride)).max(2e7) } else { from_zero.max(1.0) };
    let next = BY_TERMS.partition_point(|&(fewer, _)| fewer < terms).clamp(1, BY_TERMS.len() - 1);
    let [(fewer, less), (more, greater)] = [BY_TERMS[next - 1], BY_TERMS[next]];
    let nanoseconds = less * (greater / less).powf((terms / fewer).ln() / (more / fewer).ln());
    // A likelier D takes one more modulus for each doubling, and has more classes in a wheel.
    NANOSECOND * nanoseconds * weight.clamp(0.1, 10.0).powf(if terms > 4200.0 { 0.5 } else { 0.12 })
}

/// How much dearer a root is for its largest prime p. With more room, the kernel's runs of lanes are shorter and
/// its fixed parts larger. A hunt, which has more classes of lanes, feels that more.
pub(crate) fn crowding(p: u64, sizes: &RangeInclusive<u64>, is_hunt: bool) -> f64 {
    let d_limit = *sizes.end();
    let doublings = ((d_limit / p.max(1)).max(1) as f64).log2();
    let extra =
        0.18 * ((doublings - 16.0) / 4.0).clamp(0.0, 1.0) + 0.3 * ((doublings - 26.0) / 12.0).clamp(0.0, 1.0);
    // Very smooth d are few and far between. Without the small ones, the time goes to finding them.
    let factors = (d_limit.max(1) as f64).ln() / (p.max(2) as f64).ln();
    let sparseness =
        if *sizes.start() > 1 << 30 { (0.75 * (factors - 4.8).clamp(0.0, 7.0)).exp() } else { 1.0 };
    (1.0 + extra * if is_hunt { 2.0 } else { 1.0 }) * sparseness
}

/// Finding a prime and its roots, and putting them in lanes.
pub(crate) fn of_largest_prime(p: f64) -> f64 {
    NANOSECOND
        * match p.log2() {
            bits @ ..50.0 => 10.0 + 1.2 * bits,
            bits @ ..51.9 => 1.7 * bits,
            bits @ ..57.7 => 2.2 * bits,
            bits @ ..60.0 => 2.5 * bits,
            bits => 3.8 * bits,
        }
}

/// The same for a further prime q of d, where those before it leave this room. The less room, the more of them
/// share it in one piece.
pub(crate) fn of_further_prime(room: f64, q: f64) -> f64 {
    let alone = if q < CACHED_ROOTS_LIMIT as f64 { 15.0 } else { 70.0 };
    if room < 4e6 { 0.0 } else { NANOSECOND * alone * (room / 4e9).clamp(0.03, 1.0) }
}
