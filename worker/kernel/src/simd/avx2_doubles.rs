//! A ring of four doubles, for AVX2 and FMA.
//!
//! The contract of every intrinsic here is that the processor has those features. The ring is made only
//! from an [`Avx2`], which proves it.
#![allow(unsafe_code)]

use super::avx2::{Avx2, load_four};
use super::{PowerRing, Ring, SignedRing};
use bytemuck::cast;
use std::arch::x86_64::*;
use std::ops::Range;

const TWO_32: f64 = (1u64 << 32) as f64;
/// Between 2^52 and 2^53, the low bits of a double are the bits of an integer.
const TWO_52: f64 = (1u64 << 52) as f64;
/// Adding this rounds a double of size below 2^51 to an integer.
const ROUNDER: f64 = 1.5 * TWO_52;

/// Residues as doubles of either sign, at most 0.75 of the modulus m in size.
///
/// Take |a·b| ≤ 2^50·m and m < 2^50. Then a·b is exactly `high + low`, by FMA. The quotient high/m is below
/// 2^50 and has two roundings, so the nearest integer to it is within 0.5 + 2^50·2^−52 of a·b/m. What is
/// left is an integer of size at most 0.75·m + |low| < 2^53, so each later step is exact.
#[derive(Clone, Copy)]
pub struct Doubles {
    modulus: __m256d,
    reciprocal: __m256d,
}

impl Doubles {
    /// Reduces an integer x with |x|/m below 2^50.
    #[inline(always)]
    fn reduce(self, x: __m256d) -> __m256d {
        // SAFETY: `self` proves AVX2 and FMA.
        unsafe {
            let rounder = _mm256_set1_pd(ROUNDER);
            let quotient = _mm256_sub_pd(_mm256_fmadd_pd(x, self.reciprocal, rounder), rounder);
            _mm256_fnmadd_pd(quotient, self.modulus, x)
        }
    }
}

impl Ring<Avx2> for Doubles {
    const WIDTH: usize = 4;
    const MODULI: Range<u64> = 2..1 << 50;
    const SMALL_BELOW: u64 = 1 << 50;
    type Element = __m256d;

    #[inline(always)]
    fn new(_: Avx2, moduli: &[u64]) -> Self {
        assert!(moduli[..4].iter().all(|modulus| Self::MODULI.contains(modulus)));
        // SAFETY: the `Avx2` proves it.
        unsafe {
            let two_52 = _mm256_set1_pd(TWO_52);
            let modulus = _mm256_sub_pd(_mm256_or_pd(cast(load_four(moduli)), two_52), two_52);
            Self { modulus, reciprocal: _mm256_div_pd(_mm256_set1_pd(1.0), modulus) }
        }
    }

    #[inline(always)]
    fn small(&self, value: u64) -> __m256d {
        self.reduce(cast([value as i64 as f64; 4]))
    }

    #[inline(always)]
    fn mul(&self, a: __m256d, b: __m256d) -> __m256d {
        // SAFETY: `self` proves AVX2 and FMA.
        unsafe {
            let high = _mm256_mul_pd(a, b);
            _mm256_add_pd(self.reduce(high), _mm256_fmsub_pd(a, b, high))
        }
    }

    #[inline(always)]
    fn lower(&self, element: __m256d, residues: &mut [u64]) {
        // SAFETY: `self` proves AVX2.
        let least = unsafe {
            let negative = _mm256_cmp_pd::<_CMP_LT_OQ>(element, _mm256_setzero_pd());
            let least = _mm256_add_pd(element, _mm256_and_pd(negative, self.modulus));
            _mm256_xor_pd(_mm256_add_pd(least, _mm256_set1_pd(TWO_52)), _mm256_set1_pd(TWO_52))
        };
        residues[..4].copy_from_slice(&cast::<_, [u64; 4]>(least));
    }
}

impl SignedRing<Avx2> for Doubles {
    #[inline(always)]
    fn lift(self, values: &[i64]) -> __m256d {
        // SAFETY: `self` proves AVX2 and FMA.
        unsafe {
            let (values, two_52) = (load_four(values), _mm256_set1_pd(TWO_52));
            let low = _mm256_sub_pd(cast(_mm256_blend_epi32::<0b1010_1010>(values, cast(two_52))), two_52);
            // Flipping the sign bit of the high half adds 2^31 to it.
            let biased = _mm256_set1_pd(TWO_52 + TWO_32 / 2.0);
            let high = _mm256_sub_pd(_mm256_xor_pd(cast(_mm256_srli_epi64::<32>(values)), biased), biased);
            // The first product is at most 2^30·m in size, so its quotient is as exact as any.
            self.reduce(_mm256_add_pd(self.mul(high, self.reduce(_mm256_set1_pd(TWO_32))), low))
        }
    }

    #[inline(always)]
    fn lift_short(self, values: &[i64]) -> __m256d {
        // SAFETY: `self` proves AVX2.
        self.reduce(unsafe {
            let rounder = _mm256_set1_pd(ROUNDER);
            _mm256_sub_pd(cast(_mm256_add_epi64(load_four(values), cast(rounder))), rounder)
        })
    }

    /// Lifted values are within m/2 + 1/8, hence m/2, and products within 0.75·m. So (a − b)·c is within m².
    #[inline(always)]
    fn mul_difference(self, lifted_a: __m256d, lifted_b: __m256d, c: __m256d) -> __m256d {
        // SAFETY: `self` proves AVX2.
        self.mul(unsafe { _mm256_sub_pd(lifted_a, lifted_b) }, c)
    }
}

impl PowerRing<Avx2> for Doubles {
    const CHAINS: usize = 8;
    const FACTORS_BELOW: u64 = 1 << 50;
    /// The low and the high halves of the doubles.
    type Factors = [[u32; 8]; 2];

    #[inline(always)]
    fn factors(values: [u64; 8]) -> Self::Factors {
        [0, 32].map(|shift| values.map(|value| ((value as f64).to_bits() >> shift) as u32))
    }

    #[inline(always)]
    fn scale(&self, a: __m256d, factor: u64) -> __m256d {
        self.mul(a, cast([factor as i64 as f64; 4]))
    }

    #[inline(always)]
    fn scale_each(&self, a: __m256d, [low, high]: &Self::Factors, exponents: &[u64], shift: u32) -> __m256d {
        // SAFETY: `self` proves AVX2.
        let factors = unsafe {
            let bits = _mm256_srlv_epi64(load_four(exponents), _mm256_set1_epi64x(shift.into()));
            let in_both_halves = _mm256_shuffle_epi32::<0b10_10_00_00>(bits);
            _mm256_blend_epi32::<0b1010_1010>(
                _mm256_permutevar8x32_epi32(cast(*low), in_both_halves),
                _mm256_permutevar8x32_epi32(cast(*high), in_both_halves),
            )
        };
        self.mul(a, cast(factors))
    }
}
