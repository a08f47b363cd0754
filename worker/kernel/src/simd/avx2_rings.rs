//! Rings of four lanes, for AVX2 and FMA.
//!
//! The contract of every intrinsic here is that the processor has those features. Each ring is made only
//! from an [`Avx2`], which proves it.
#![allow(unsafe_code)]

use super::avx2::{Avx2, load_four};
use super::{Ring, SignedRing};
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
/// Take |a·b| ≤ m² and m < 2^50. Then a·b is exactly `high + low`, by FMA. The quotient high/m is below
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
    fn small(self, value: u64) -> __m256d {
        self.reduce(cast([value as f64; 4]))
    }

    #[inline(always)]
    fn mul(self, a: __m256d, b: __m256d) -> __m256d {
        // SAFETY: `self` proves AVX2 and FMA.
        unsafe {
            let high = _mm256_mul_pd(a, b);
            _mm256_add_pd(self.reduce(high), _mm256_fmsub_pd(a, b, high))
        }
    }

    #[inline(always)]
    fn select(self, table: &[__m256d; 8], exponents: &[u64], shift: u32) -> __m256d {
        // SAFETY: `self` proves AVX2.
        unsafe { select(table, exponents, shift) }
    }

    #[inline(always)]
    fn lower(self, element: __m256d, residues: &mut [u64]) {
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

/// Montgomery's arithmetic on two limbs, for odd m too large for doubles: x is held as x·2^63.
///
/// Elements stay below 4·m, and m < 2^59. So a product divided by 2^63 is below m, and the two steps of the
/// reduction add less than 2·m and m. The multiplier reads only the low 32 bits of a lane, which saves masks.
#[derive(Clone, Copy)]
pub struct Limbs {
    modulus: __m256i,
    /// The low 31 bits, and the rest.
    modulus_limbs: [__m256i; 2],
    /// −1/m mod 2^32.
    inverse: __m256i,
    /// 1/2^32 mod m, in the same limbs. It saves a multiplication in the first step.
    shifter: [__m256i; 2],
}

impl Limbs {
    #[inline(always)]
    fn split(self, x: __m256i) -> [__m256i; 2] {
        // SAFETY: `self` proves AVX2.
        unsafe { [_mm256_and_si256(x, _mm256_set1_epi64x((1 << 31) - 1)), _mm256_srli_epi64::<31>(x)] }
    }

    /// sum + a·b, for the low 32 bits of a and of b.
    #[inline(always)]
    fn mul_add(self, a: __m256i, b: __m256i, sum: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm256_add_epi64(_mm256_mul_epu32(a, b), sum) }
    }

    /// (low + middle·2^32 + high·2^63)/2^63, for `middle` at most (2^32 − 1)·2^30.
    ///
    /// Two products below 2^63 − 2^32 and 2^62 − 2^31, and a carry below 2^32, join `middle`: it stays below 2^64.
    #[inline(always)]
    fn reduce(self, low: __m256i, middle: __m256i, high: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let middle =
                self.mul_add(low, self.shifter[0], _mm256_add_epi64(middle, _mm256_srli_epi64::<32>(low)));
            let high = self.mul_add(low, self.shifter[1], high);
            let [multiple, _] = self.split(_mm256_mul_epu32(middle, self.inverse));
            let [_, carry] = self.split(self.mul_add(multiple, self.modulus_limbs[0], middle));
            _mm256_add_epi64(self.mul_add(multiple, self.modulus_limbs[1], high), carry)
        }
    }
}

impl Ring<Avx2> for Limbs {
    const WIDTH: usize = 4;
    const MODULI: Range<u64> = 1 << 49..1 << 59;
    type Element = __m256i;

    #[inline(always)]
    fn new(_: Avx2, moduli: &[u64]) -> Self {
        assert!(
            moduli[..4]
                .iter()
                .fold(true, |all, modulus| all & Self::MODULI.contains(modulus) & (modulus & 1 == 1))
        );
        let modulus = load_four(moduli);
        let mut ring = Self { modulus, modulus_limbs: [modulus; 2], inverse: modulus, shifter: [modulus; 2] };
        ring.modulus_limbs = ring.split(modulus);
        // SAFETY: the `Avx2` proves it.
        unsafe {
            // Newton's iteration for −1/m, from the three bits that −m has right.
            ring.inverse = _mm256_sub_epi64(_mm256_setzero_si256(), modulus);
            for _ in 0..4 {
                ring.inverse = _mm256_mul_epu32(
                    ring.inverse,
                    ring.mul_add(ring.inverse, modulus, _mm256_set1_epi64x(2)),
                );
            }
            let carry = _mm256_srli_epi64::<32>(ring.mul_add(ring.inverse, modulus, _mm256_set1_epi64x(1)));
            ring.shifter = ring.split(ring.mul_add(ring.inverse, _mm256_srli_epi64::<32>(modulus), carry));
        }
        ring
    }

    /// The quotient is below 2^44, so doubles give it to well within 1, and the rest is below 2.01·m.
    #[inline(always)]
    fn small(self, value: u64) -> __m256i {
        let [low, high] = self.modulus_limbs;
        // SAFETY: `self` proves AVX2 and FMA.
        unsafe {
            let (two_52, rounder) = (_mm256_set1_pd(TWO_52), _mm256_set1_pd(ROUNDER));
            let low = _mm256_sub_pd(_mm256_or_pd(cast(low), two_52), two_52);
            let high = _mm256_sub_pd(_mm256_or_pd(cast(high), two_52), two_52);
            let modulus = _mm256_fmadd_pd(high, _mm256_set1_pd(TWO_32 / 2.0), low);
            let ratio = _mm256_div_pd(_mm256_set1_pd(value as f64 * (1u64 << 63) as f64), modulus);
            let rounded = _mm256_add_pd(_mm256_sub_pd(ratio, _mm256_set1_pd(1.0)), rounder);
            let (quotients, moduli): ([i64; 4], [i64; 4]) =
                (cast(_mm256_sub_epi64(cast(rounded), cast(rounder))), cast(self.modulus));
            cast(
                [0, 1, 2, 3].map(|lane| {
                    ((value << 63) as i64).wrapping_sub(quotients[lane].wrapping_mul(moduli[lane]))
                }),
            )
        }
    }

    #[inline(always)]
    fn mul(self, a: __m256i, b: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (a1, b1) = (_mm256_srli_epi64::<32>(a), _mm256_srli_epi64::<32>(b));
            let middle = self.mul_add(a, b1, _mm256_mul_epu32(a1, b));
            self.reduce(_mm256_mul_epu32(a, b), middle, _mm256_mul_epu32(a1, _mm256_add_epi64(b1, b1)))
        }
    }

    #[inline(always)]
    fn square(self, a: __m256i) -> __m256i {
        // SAFETY: `self` proves AVX2.
        unsafe {
            let high = _mm256_srli_epi64::<32>(a);
            let twice = _mm256_add_epi64(high, high);
            self.reduce(_mm256_mul_epu32(a, a), _mm256_mul_epu32(a, twice), _mm256_mul_epu32(high, twice))
        }
    }

    #[inline(always)]
    fn select(self, table: &[__m256i; 8], exponents: &[u64], shift: u32) -> __m256i {
        // SAFETY: `self` proves AVX2.
        cast(unsafe { select(bytemuck::cast_ref(table), exponents, shift) })
    }

    #[inline(always)]
    fn lower(self, element: __m256i, residues: &mut [u64]) {
        // SAFETY: `self` proves AVX2.
        let least = unsafe {
            let mut x = self.reduce(element, _mm256_setzero_si256(), _mm256_setzero_si256());
            for _ in 0..3 {
                let reduced = _mm256_cmpgt_epi64(self.modulus, x);
                x = _mm256_sub_epi64(x, _mm256_andnot_si256(reduced, self.modulus));
            }
            x
        };
        residues[..4].copy_from_slice(&cast::<_, [u64; 4]>(least));
    }
}

/// [`Ring::select`], as a tree of blends.
///
/// # Safety
/// The processor must have AVX2.
#[inline(always)]
unsafe fn select(table: &[__m256d; 8], exponents: &[u64], shift: u32) -> __m256d {
    let (mut table, exponents) = (*table, load_four(exponents));
    for bit in 0..3 {
        // SAFETY: the caller's promise.
        unsafe {
            let sign = cast(_mm256_sllv_epi64(exponents, _mm256_set1_epi64x(i64::from(63 - shift - bit))));
            for pair in 0..4 >> bit {
                table[pair] = _mm256_blendv_pd(table[2 * pair], table[2 * pair + 1], sign);
            }
        }
    }
    table[0]
}
