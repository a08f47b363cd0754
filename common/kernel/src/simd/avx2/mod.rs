//! The back end for x86-64 processors with AVX2, FMA and BMI2.
//!
//! The contract of every intrinsic here is that the processor has those features. An [`Avx2`] comes only
//! from detecting them, and a [`Ymm`] only from an `Avx2`.
#![allow(unsafe_code)]

mod multiples;
mod register;

use super::intrinsics::{instructions, lanewise};
use super::rings::{Doubles, Limbs};
use super::{Routine, Simd, SmallTable, Vector, WIDEST, Window};
use bytemuck::{cast, pod_read_unaligned};
use register::FourWords;
use std::arch::x86_64::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx2(());

#[derive(Clone, Copy)]
pub struct Ymm(__m256i);

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        present.then_some(Self(()))
    }
}

impl Simd for Avx2 {
    const LANES: usize = 16;
    type Vector = Ymm;
    type Narrow = Self;
    type AnyRing = Doubles<FourWords, false>;
    type WideRing = Doubles<FourWords, true>;
    type OddRing = Limbs<FourWords, false>;
    type LargeOddRing = Limbs<FourWords, true>;

    #[inline(always)]
    fn run<T: Routine, R>(self, _: T, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that each of its features was detected.
        unsafe { T::avx2(work) }
    }

    #[inline(always)]
    fn splat(self, value: u16) -> Ymm {
        // SAFETY: `self` proves AVX2.
        Ymm(unsafe { _mm256_set1_epi16(value as i16) })
    }

    #[inline(always)]
    fn narrow(self) -> Self {
        self
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Ymm {
        Ymm(pod_read_unaligned(&bytes[..32]))
    }

    #[inline(always)]
    fn limbs(self, values: &[u64]) -> [Ymm; 4] {
        let pairs: [__m128i; 8] = pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LANES]));
        // SAFETY: `self` proves AVX2.
        unsafe {
            // Each half of a register takes eight values, two in each row, and three interleavings transpose them.
            let mut rows = [_mm256_setzero_si256(); 4];
            for (at, row) in rows.iter_mut().enumerate() {
                *row = _mm256_set_m128i(pairs[4 + at], pairs[at]);
            }
            for _ in 0..3 {
                let [a, b, c, d] = rows;
                rows = [
                    _mm256_unpacklo_epi16(a, c),
                    _mm256_unpackhi_epi16(a, c),
                    _mm256_unpacklo_epi16(b, d),
                    _mm256_unpackhi_epi16(b, d),
                ];
            }
            rows.map(Ymm)
        }
    }

    #[inline(always)]
    fn look_up(self, table: &SmallTable, indices: &mut [u16]) {
        if table.differences.is_empty() {
            return table.look_up_singly(indices);
        }
        for indices in indices.chunks_exact_mut(WIDEST) {
            let [mut low, mut high] = [self.splat(0); 2];
            // SAFETY: `self` proves AVX2.
            unsafe {
                let mut bytes = _mm256_packus_epi16(self.load(indices).0, self.load(&indices[16..]).0);
                for &[of_low, of_high] in &table.differences {
                    low = low.xor(Ymm(_mm256_shuffle_epi8(cast([of_low; 2]), bytes)));
                    high = high.xor(Ymm(_mm256_shuffle_epi8(cast([of_high; 2]), bytes)));
                    bytes = _mm256_sub_epi8(bytes, _mm256_set1_epi8(16));
                }
                Ymm(_mm256_unpacklo_epi8(low.0, high.0)).store(indices);
                Ymm(_mm256_unpackhi_epi8(low.0, high.0)).store(&mut indices[16..]);
            }
        }
    }

    #[inline(always)]
    fn nonzero(self, words: &[u64; 8]) -> u8 {
        let [low, high]: [__m256i; 2] = cast(*words);
        // SAFETY: `self` proves AVX2.
        unsafe {
            let zero = _mm256_setzero_si256();
            let (low, high) = (cast(_mm256_cmpeq_epi64(low, zero)), cast(_mm256_cmpeq_epi64(high, zero)));
            !(_mm256_movemask_pd(low) | _mm256_movemask_pd(high) << 4) as u8
        }
    }

    #[inline(always)]
    fn multiples(self, primes: &[u32], window: Window, offsets: &mut [u32]) -> usize {
        // SAFETY: `self` proves each feature that the function is compiled for.
        unsafe { multiples::list(primes, window, offsets) }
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
    fn high_bytes(self) -> Self {
        // SAFETY: a `Ymm` proves AVX2.
        Self(unsafe { _mm256_srli_epi16::<8>(self.0) })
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
