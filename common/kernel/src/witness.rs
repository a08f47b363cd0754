//! The definition of a witness, which `docs/method.md` states. It is fixed: no kernel may change it.
//!
//! A solution makes V = (4(k − z³) − D³)/3D a square. A witness makes it a square modulo every number that a
//! sieve may use, and so no sieve may drop one. Here k is |k|, and w is |z|.

use crate::basic::largest_z;
use cubes_common::{Region, Target};
use cubes_numbers::{LONG_PRIMES_TO, SHORT_PRIMES_TO};
use std::ops::Range;

/// A d is *long* if zmax/d is at least 2 to this power.
const LONG_BITS: u32 = 20;
/// The thinning keeps at least one pair in 2 to this power, so that any slice of a tiny d has witnesses.
const MOST_HALVINGS: u32 = 12;
/// It takes or leaves whole stretches of w, so that a slow search can pass over those that it leaves. They are
/// about d times 2 to these powers, which hold far less than one witness each.
const SHORT_STRETCH_BITS: u32 = 10;
const LONG_STRETCH_BITS: u32 = 20;

/// The parts of the definition that depend on sizes.
#[derive(Clone, Copy)]
pub struct Definition {
    largest_long: u64,
    /// The length of zmax in bits.
    zmax_bits: u32,
    least_height: u128,
}

impl Definition {
    pub fn new(target: Target, region: &Region) -> Self {
        Self {
            largest_long: (region.zmax() >> LONG_BITS).try_into().unwrap_or(u64::MAX),
            zmax_bits: (region.zmax() | 1).ilog2() + 1,
            least_height: u128::from(largest_z(target)) + 1,
        }
    }

    /// Solutions start at w/d = 3.847.
    pub fn least_height(&self, d: u64) -> u128 {
        (77 * u128::from(d)).div_ceil(20).max(self.least_height)
    }

    pub fn last_prime(&self, d: u64) -> u64 {
        if d <= self.largest_long { LONG_PRIMES_TO } else { SHORT_PRIMES_TO }
    }

    #[inline(always)]
    pub fn stretch_bits(&self, d: u64) -> u32 {
        (d | 1).ilog2() + if d <= self.largest_long { LONG_STRETCH_BITS } else { SHORT_STRETCH_BITS }
    }

    /// About log₂ of |x − y| over 2·zmax, since the chance of a solution falls as 1/|x − y|.
    #[inline(always)]
    fn halvings(&self, d: u64, height: u128) -> u32 {
        let twice = (3 * (height | 1).ilog2()).saturating_sub((d | 1).ilog2() + 2 * self.zmax_bits);
        (twice / 2).min(MOST_HALVINGS)
    }

    /// The thinning.
    #[inline(always)]
    pub fn keeps(&self, d: u64, height: u128) -> bool {
        let lot =
            ((height >> self.stretch_bits(d)) as u64).wrapping_add(d).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        lot <= u64::MAX >> self.halvings(d, height)
    }

    /// How many of some heights the thinning keeps, on average.
    pub fn kept(&self, d: u64, mut heights: Range<u128>) -> f64 {
        let mut kept = 0.0;
        while !heights.is_empty() {
            let halvings = self.halvings(d, heights.end - 1);
            let octave = if halvings == 0 { 0 } else { 1 << (heights.end - 1).ilog2() };
            kept += (heights.end - heights.start.max(octave)) as f64 / f64::from(1 << halvings);
            heights.end = octave;
        }
        kept
    }
}
