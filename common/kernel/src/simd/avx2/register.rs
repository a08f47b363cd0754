//! Four 64-bit lanes.
//!
//! The contract of every intrinsic here is that the processor has AVX2 and FMA. A register is made only from
//! an [`Avx2`], which proves it, or from other registers.
#![allow(unsafe_code)]

use super::Avx2;
use crate::simd::intrinsics::{instructions, lanewise, operators};
use crate::simd::register::{Floats, ROUNDER, Words};
use bytemuck::{cast, cast_slice, pod_read_unaligned};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub struct FourWords(pub(super) __m256i);

#[derive(Clone, Copy)]
pub struct FourFloats(__m256d);

instructions!("avx2", ymm_reg, __m256i: vpaddq vpmuludq);

operators! { FourWords:
    Add add: vpaddq;
    Sub sub: _mm256_sub_epi64;
    Mul mul: vpmuludq;
}

operators! { FourWords, by _mm256_set1_epi64x:
    BitAnd bitand(u64): _mm256_and_si256;
    Shl shl(u32): _mm256_sllv_epi64;
    Shr shr(u32): _mm256_srlv_epi64;
}

operators! { FourFloats:
    Add add: _mm256_add_pd;
    Sub sub: _mm256_sub_pd;
    Mul mul: _mm256_mul_pd;
    Div div: _mm256_div_pd;
}

impl FourWords {
    /// These lanes, or those of `other` where these are negative.
    #[inline(always)]
    fn unless_negative(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(cast(unsafe { _mm256_blendv_pd(cast(self.0), cast(other.0), cast(self.0)) }))
    }
}

impl Words for FourWords {
    const WIDTH: usize = 4;
    type Simd = Avx2;
    type Floats = FourFloats;
    /// The low halves, and the high halves.
    type Table = [__m256i; 2];

    #[inline(always)]
    fn splat(_: Avx2, value: u64) -> Self {
        Self(cast([value; 4]))
    }

    #[inline(always)]
    fn load(_: Avx2, values: &[u64]) -> Self {
        Self(pod_read_unaligned(cast_slice(&values[..4])))
    }

    #[inline(always)]
    fn store(self, values: &mut [u64]) {
        values[..4].copy_from_slice(&cast::<_, [u64; 4]>(self.0));
    }

    #[inline(always)]
    fn wrap_at(self, bound: Self) -> Self {
        (self - bound).unless_negative(self)
    }

    #[inline(always)]
    fn wrap_at_zero(self, bound: Self) -> Self {
        self.unless_negative(self + bound)
    }

    #[inline(always)]
    fn table(values: [u64; 8]) -> Self::Table {
        [0, 32].map(|shift| cast(values.map(|value| (value >> shift) as u32)))
    }

    #[inline(always)]
    fn look_up(self, &[low, high]: &Self::Table) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe {
            let in_both_halves = _mm256_shuffle_epi32::<0b10_10_00_00>(self.0);
            _mm256_blend_epi32::<0b1010_1010>(
                _mm256_permutevar8x32_epi32(low, in_both_halves),
                _mm256_permutevar8x32_epi32(high, in_both_halves),
            )
        })
    }

    #[inline(always)]
    fn look_up_low(self, &[low, _]: &Self::Table) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_permutevar8x32_epi32(low, self.0) })
    }

    #[inline(always)]
    fn to_floats(self) -> FourFloats {
        let rounder = Self(cast([ROUNDER; 4]));
        (self + rounder).as_floats() - rounder.as_floats()
    }

    #[inline(always)]
    fn as_floats(self) -> FourFloats {
        FourFloats(cast(self.0))
    }
}

impl Floats for FourFloats {
    type Words = FourWords;

    lanewise! {
        mul_add(b, c): _mm256_fmadd_pd;
        mul_sub(b, c): _mm256_fmsub_pd;
    }

    #[inline(always)]
    fn sub_product(self, b: Self, c: Self) -> Self {
        // SAFETY: `self` proves FMA.
        Self(unsafe { _mm256_fnmadd_pd(b.0, c.0, self.0) })
    }

    #[inline(always)]
    fn round(self) -> Self {
        // SAFETY: `self` proves AVX2.
        Self(unsafe { _mm256_round_pd::<{ _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC }>(self.0) })
    }

    #[inline(always)]
    fn to_words(self) -> FourWords {
        let rounder = FourWords(cast([ROUNDER; 4]));
        FourWords(cast((self + rounder.as_floats()).0)) - rounder
    }
}
