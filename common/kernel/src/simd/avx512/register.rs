//! Eight 64-bit lanes.
//!
//! The contract of every intrinsic here is that the processor has AVX-512 F and DQ. A register is made only
//! from an [`Avx512`], which proves it, or from other registers.
#![allow(unsafe_code)]

use super::Avx512;
use crate::simd::intrinsics::{instructions, lanewise, operators};
use crate::simd::register::{Floats, Words};
use bytemuck::{cast, cast_slice, pod_read_unaligned};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub struct EightWords(pub(super) __m512i);

#[derive(Clone, Copy)]
pub struct EightFloats(__m512d);

instructions!("avx512f", zmm_reg, __m512i: vpaddq vpmuludq);

operators! { EightWords:
    Add add: vpaddq;
    Sub sub: _mm512_sub_epi64;
    Mul mul: vpmuludq;
}

operators! { EightWords, by _mm512_set1_epi64:
    BitAnd bitand(u64): _mm512_and_si512;
    Shl shl(u32): _mm512_sllv_epi64;
    Shr shr(u32): _mm512_srlv_epi64;
}

operators! { EightFloats:
    Add add: _mm512_add_pd;
    Sub sub: _mm512_sub_pd;
    Mul mul: _mm512_mul_pd;
    Div div: _mm512_div_pd;
}

impl EightWords {
    lanewise! { min(other): _mm512_min_epu64; }

    /// Of all 64 bits.
    #[inline(always)]
    pub fn wrapping_mul(self, other: Self) -> Self {
        // SAFETY: `self` proves AVX-512 DQ.
        Self(unsafe { _mm512_mullo_epi64(self.0, other.0) })
    }
}

impl Words for EightWords {
    const WIDTH: usize = 8;
    type Simd = Avx512;
    type Floats = EightFloats;
    type Table = __m512i;

    #[inline(always)]
    fn splat(_: Avx512, value: u64) -> Self {
        Self(cast([value; 8]))
    }

    #[inline(always)]
    fn load(_: Avx512, values: &[u64]) -> Self {
        Self(pod_read_unaligned(cast_slice(&values[..8])))
    }

    #[inline(always)]
    fn store(self, values: &mut [u64]) {
        values[..8].copy_from_slice(&cast::<_, [u64; 8]>(self.0));
    }

    #[inline(always)]
    fn wrap_at(self, bound: Self) -> Self {
        self.min(self - bound)
    }

    #[inline(always)]
    fn wrap_at_zero(self, bound: Self) -> Self {
        self.min(self + bound)
    }

    #[inline(always)]
    fn table(values: [u64; 8]) -> __m512i {
        cast(values)
    }

    #[inline(always)]
    fn look_up(self, table: &__m512i) -> Self {
        // SAFETY: `self` proves AVX-512 F.
        Self(unsafe { _mm512_permutexvar_epi64(self.0, *table) })
    }

    #[inline(always)]
    fn to_floats(self) -> EightFloats {
        // SAFETY: `self` proves AVX-512 DQ.
        EightFloats(unsafe { _mm512_cvtepi64_pd(self.0) })
    }

    #[inline(always)]
    fn as_floats(self) -> EightFloats {
        EightFloats(cast(self.0))
    }
}

impl Floats for EightFloats {
    type Words = EightWords;

    lanewise! {
        mul_add(b, c): _mm512_fmadd_pd;
        mul_sub(b, c): _mm512_fmsub_pd;
    }

    #[inline(always)]
    fn sub_product(self, b: Self, c: Self) -> Self {
        // SAFETY: `self` proves AVX-512 F.
        Self(unsafe { _mm512_fnmadd_pd(b.0, c.0, self.0) })
    }

    #[inline(always)]
    fn round(self) -> Self {
        // SAFETY: `self` proves AVX-512 F.
        Self(unsafe { _mm512_roundscale_pd::<{ _MM_FROUND_TO_NEAREST_INT | _MM_FROUND_NO_EXC }>(self.0) })
    }

    #[inline(always)]
    fn to_words(self) -> EightWords {
        // SAFETY: `self` proves AVX-512 DQ.
        EightWords(unsafe { _mm512_cvtpd_epi64(self.0) })
    }
}
