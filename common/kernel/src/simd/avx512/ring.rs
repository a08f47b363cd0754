//! Residues as 64-bit integers of either sign, within 0.51·m, for moduli m that are too large for doubles.
//!
//! Doubles only estimate a quotient. What that leaves is found modulo 2^64, and so exactly if it is below 2^63.
//! Each rounding is off by a share of at most 2^−53:
//!
//! | Step | The quotient is within | Roundings | It leaves at most |
//! |---|---|---|---|
//! | A product | 0.2601·m | 6 | (1.561·m/2^53 + 0.5)·m, which is below 2^63 |
//! | Its reduction | 38 | 4 | 0.5001·m |
//! | A scaling | 0.51·2^44 | 5 | 0.505·m |

use super::Avx512;
use super::register::{EightFloats, EightWords};
use crate::simd::register::{Floats, Words, splat_float};
use crate::simd::{PowerRing, Ring};
use std::ops::Range;

#[derive(Clone, Copy)]
pub struct Wrapping {
    simd: Avx512,
    modulus: EightWords,
    reciprocal: EightFloats,
}

impl Wrapping {
    /// Takes a number modulo 2^64, and an estimate of it.
    #[inline(always)]
    fn reduce(&self, low: EightWords, estimate: EightFloats) -> EightWords {
        low - (estimate * self.reciprocal).to_words().wrapping_mul(self.modulus)
    }

    #[inline(always)]
    fn scale_by(&self, a: EightWords, factors: EightWords) -> EightWords {
        self.reduce(a.wrapping_mul(factors), a.to_floats() * factors.to_floats())
    }
}

impl Ring<Avx512> for Wrapping {
    const WIDTH: usize = EightWords::WIDTH;
    const MODULI: Range<u64> = 1 << 49..3 << 56;
    const SMALL_BELOW: u64 = 1 << 48;
    type Element = EightWords;

    #[inline(always)]
    fn new(simd: Avx512, moduli: &[u64]) -> Self {
        assert!(moduli[..Self::WIDTH].iter().fold(true, |all, modulus| all & Self::MODULI.contains(modulus)));
        let modulus = EightWords::load(simd, moduli);
        Self { simd, modulus, reciprocal: splat_float::<EightWords>(simd, 1.0) / modulus.to_floats() }
    }

    #[inline(always)]
    fn small(&self, value: u64) -> EightWords {
        EightWords::splat(self.simd, value)
    }

    #[inline(always)]
    fn mul(&self, a: EightWords, b: EightWords) -> EightWords {
        let rough = self.scale_by(a, b);
        self.reduce(rough, rough.to_floats())
    }

    #[inline(always)]
    fn lower(&self, element: EightWords, residues: &mut [u64]) {
        element.wrap_at_zero(self.modulus).store(residues);
    }
}

impl PowerRing<Avx512> for Wrapping {
    const CHAINS: usize = 12;
    const FACTORS_BELOW: u64 = 1 << 44;
    type Factors = <EightWords as Words>::Table;

    #[inline(always)]
    fn factors(values: [u64; 8]) -> Self::Factors {
        EightWords::table(values)
    }

    #[inline(always)]
    fn scale(&self, a: EightWords, factor: u64) -> EightWords {
        self.scale_by(a, self.small(factor))
    }

    #[inline(always)]
    fn scale_each(
        &self,
        a: EightWords,
        factors: &Self::Factors,
        exponents: &[u64],
        shift: u32,
    ) -> EightWords {
        self.scale_by(a, (EightWords::load(self.simd, exponents) >> shift).look_up(factors))
    }
}
