//! Vectors of 16-bit lanes, in one register or two.
//!
//! The contract of every intrinsic here is that the processor has AVX2. A [`Ymm`] comes only from an [`Avx2`],
//! which proves it.
#![allow(unsafe_code)]

use super::Avx2;
use crate::simd::intrinsics::{instructions, lanewise};
use crate::simd::{NARROW, Vector, Width};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::x86_64::*;

#[derive(Clone, Copy)]
pub struct Ymm(pub(super) __m256i);

/// Their 32 lanes fill one register as bytes, which is what a shuffle takes.
#[derive(Clone, Copy)]
pub struct Twins(pub(super) [Ymm; 2]);

/// Makes single registers.
#[derive(Clone, Copy)]
pub struct Singles(pub(super) Avx2);

impl Width for Singles {
    const LANES: usize = NARROW;
    type Vector = Ymm;

    #[inline(always)]
    fn splat(self, value: u16) -> Ymm {
        // SAFETY: `self` proves AVX2.
        Ymm(unsafe { _mm256_set1_epi16(value as i16) })
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Ymm {
        Ymm(pod_read_unaligned(&bytes[..32]))
    }
}

impl Width for Avx2 {
    const LANES: usize = 2 * NARROW;
    type Vector = Twins;

    #[inline(always)]
    fn splat(self, value: u16) -> Twins {
        Twins([Singles(self).splat(value); 2])
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Twins {
        let (first, second) = bytes[..64].split_at(32);
        Twins([Singles(self).load_bytes(first), Singles(self).load_bytes(second)])
    }
}

instructions!("avx2", ymm_reg, __m256i: vpmulhuw);

impl Vector for Ymm {
    lanewise! {
        add(other): _mm256_add_epi16;
        sub(other): _mm256_sub_epi16;
        mul_low(other): _mm256_mullo_epi16;
        mul_high(other): vpmulhuw;
        min(other): _mm256_min_epu16;
        greater(other): _mm256_cmpgt_epi16;
        and(other): _mm256_and_si256;
        or(other): _mm256_or_si256;
        xor(other): _mm256_xor_si256;
    }

    #[inline(always)]
    fn shift_down(self, bits: u32) -> Self {
        // SAFETY: a `Ymm` proves AVX2.
        Self(unsafe { _mm256_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32)) })
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: a `Ymm` proves AVX2.
        unsafe { _mm256_testz_si256(self.0, self.0) == 1 }
    }

    #[inline(always)]
    fn store(self, values: &mut [u16]) {
        values[..16].copy_from_slice(&cast::<_, [u16; 16]>(self.0));
    }
}

impl Twins {
    /// Each lane must be below 2^8. The bytes are in the order that [`Self::of_bytes`] takes.
    #[inline(always)]
    pub fn to_bytes(self) -> Ymm {
        // SAFETY: a `Ymm` proves AVX2.
        Ymm(unsafe { _mm256_packus_epi16(self.0[0].0, self.0[1].0) })
    }

    #[inline(always)]
    pub fn of_bytes(Ymm(low): Ymm, Ymm(high): Ymm) -> Self {
        // SAFETY: a `Ymm` proves AVX2.
        unsafe { Self([Ymm(_mm256_unpacklo_epi8(low, high)), Ymm(_mm256_unpackhi_epi8(low, high))]) }
    }
}

impl Ymm {
    /// For each byte, the entry that its low four bits name, or 0 if it is negative.
    #[inline(always)]
    pub fn choose_bytes(self, entries: [u8; 16]) -> Self {
        // SAFETY: a `Ymm` proves AVX2.
        Self(unsafe { _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(entries)), self.0) })
    }
}

macro_rules! in_both {
    ($($name:ident)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            Self([self.0[0].$name(other.0[0]), self.0[1].$name(other.0[1])])
        }
    )*};
}

impl Vector for Twins {
    in_both!(add sub mul_low mul_high min greater and or xor);

    #[inline(always)]
    fn shift_down(self, bits: u32) -> Self {
        Self([self.0[0].shift_down(bits), self.0[1].shift_down(bits)])
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.0[0].or(self.0[1]).is_zero()
    }

    #[inline(always)]
    fn store(self, values: &mut [u16]) {
        let (first, second) = values[..2 * NARROW].split_at_mut(NARROW);
        self.0[0].store(first);
        self.0[1].store(second);
    }
}
