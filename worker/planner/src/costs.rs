//! How long the kernel takes, fitted to timings of it. `docs/performance.md` says how well.

use cubes_numbers::congruences::Congruences;
use cubes_numbers::count_roots;
use std::ops::Range;

const NANOSECOND: f64 = 1e-9;

/// Progressions with more terms repay the making of a wheel of their own.
pub const WHEEL_FROM_TERMS: u128 = 1 << 24;
/// Cube roots modulo the primes up to here are kept, at eight bytes a root.
pub const CACHED_ROOTS_LIMIT: u64 = 1 << 26;
/// The least span of |z|/d into which one d is sliced, since each slice makes its wheels afresh.
pub(crate) const SHORTEST_SLICE: u128 = 1 << 24;

/// A hunt's cost for each root whose score it looks at, and for each progression that it then picks.
pub(crate) const SCORING: f64 = 0.3 * NANOSECOND;
pub(crate) const PICKING: f64 = 2.0 * NANOSECOND;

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

/// `weight` says how much likelier than usual its D is, and so how many more terms each sieve leaves.
pub(crate) fn of_progression(stride: u16, ratios: Range<f64>, weight: f64) -> f64 {
    if ratios.is_empty() {
        return 0.0;
    }
    // Only a progression with a wheel of its own skips the terms that an earlier search covered.
    let from_zero = (ratios.end - 3.0).max(0.0) / f64::from(stride);
    let is_long = from_zero > WHEEL_FROM_TERMS as f64;
    let terms = if is_long { (ratios.end - ratios.start) / f64::from(stride) } else { from_zero };
    let nanoseconds = match terms {
        ..=64.0 => 4.0 + 0.7 * (1.0 + terms * weight).log2(),
        ..=256.0 => 12.0,
        ..=512.0 => 17.0,
        // Wheels gain on longer progressions, up to the length at which those are sliced.
        _ => 10.0 + 0.025 * terms * (terms / 3000.0).clamp(1.0, 2e8).powf(-0.36),
    };
    NANOSECOND * nanoseconds
}

/// Finding a prime and its roots, and putting them in lanes.
pub(crate) fn of_largest_prime(p: f64) -> f64 {
    NANOSECOND
        * match p.log2() {
            bits @ ..50.0 => 12.0 + 1.05 * bits,
            bits @ ..60.0 => 1.8 * bits,
            bits => 3.4 * bits,
        }
}

/// The same for a further prime q of d, where those before it leave this room.
pub(crate) fn of_further_prime(room: f64, q: f64) -> f64 {
    NANOSECOND
        * match q.log2() {
            _ if room < 4e6 => 0.0,
            _ if q < CACHED_ROOTS_LIMIT as f64 => 2.0,
            bits => 0.5 * bits,
        }
}
