//! The back end for x86-64 processors with AVX-512 F, BW, DQ and VL: Skylake servers, Zen 4, and later.
//!
//! The contract of every intrinsic here is that the processor has those features. An [`Avx512`] comes only
//! from detecting them, and a [`Zmm`] only from an `Avx512`.
#![allow(unsafe_code)]

mod multiples;
mod register;

use super::intrinsics::{instructions, lanewise};
use super::register::Words;
use super::rings::{Doubles, Limbs};
use super::{Avx2, Routine, Simd, SmallTable, Vector, Window};
use bytemuck::{cast, cast_slice, pod_read_unaligned};
use register::EightWords;
use std::arch::x86_64::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx512(Avx2);

#[derive(Clone, Copy)]
pub struct Zmm(__m512i);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        Avx2::detect().filter(|_| present).map(Self)
    }
}

impl Simd for Avx512 {
    const LANES: usize = 32;
    type Vector = Zmm;
    type Narrow = Avx2;
    type AnyRing = Doubles<EightWords, false>;
    type WideRing = Doubles<EightWords, true>;
    type OddRing = Limbs<EightWords, false>;
    type LargeOddRing = Limbs<EightWords, true>;

    #[inline(always)]
    fn run<T: Routine, R>(self, _: T, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that each of its features was detected.
        unsafe { T::avx512(work) }
    }

    #[inline(always)]
    fn narrow(self) -> Avx2 {
        self.0
    }

    #[inline(always)]
    fn splat(self, value: u16) -> Zmm {
        // SAFETY: `self` proves AVX-512.
        Zmm(unsafe { _mm512_set1_epi16(value as i16) })
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Zmm {
        Zmm(pod_read_unaligned(&bytes[..64]))
    }

    #[inline(always)]
    fn limbs(self, values: &[u64]) -> [Zmm; 4] {
        let [a, b, c, d] = [0, 8, 16, 24].map(|at| EightWords::load(self, &values[at..]).0);
        // An index counts modulo 64, so each half of them picks from one pair of registers.
        let mut limbs = [Zmm(cast(std::array::from_fn::<u16, 32, _>(|lane| 4 * lane as u16))); 4];
        for (index, limb) in (0..).zip(&mut limbs) {
            let picks = limb.add(self.splat(index)).0;
            // SAFETY: `self` proves AVX-512.
            *limb = Zmm(unsafe {
                let halves = (_mm512_permutex2var_epi16(a, picks, b), _mm512_permutex2var_epi16(c, picks, d));
                _mm512_mask_blend_epi64(0xf0, halves.0, halves.1)
            });
        }
        limbs
    }

    #[inline(always)]
    fn look_up(self, table: &SmallTable, indices: &mut [u16]) {
        let [a, b, c, d, e, f]: [__m512i; 6] = pod_read_unaligned(cast_slice(&table.entries[..192]));
        for indices in indices.chunks_exact_mut(Self::LANES) {
            let index = self.load(indices).0;
            // SAFETY: `self` proves AVX-512.
            let entries = unsafe {
                let [second, third] = [
                    _mm512_test_epi16_mask(index, self.splat(64).0),
                    _mm512_test_epi16_mask(index, self.splat(128).0),
                ];
                let (low, middle) =
                    (_mm512_permutex2var_epi16(a, index, b), _mm512_permutex2var_epi16(c, index, d));
                let below_128 = _mm512_mask_blend_epi16(second, low, middle);
                _mm512_mask_blend_epi16(third, below_128, _mm512_permutex2var_epi16(e, index, f))
            };
            Zmm(entries).store(indices);
        }
    }

    #[inline(always)]
    fn nonzero(self, words: &[u64; 8]) -> u8 {
        // SAFETY: `self` proves AVX-512.
        unsafe { _mm512_test_epi64_mask(cast(*words), cast(*words)) }
    }

    #[inline(always)]
    fn multiples(self, primes: &[u32], window: Window, offsets: &mut [u32]) -> usize {
        // SAFETY: `self` proves each feature that the function is compiled for.
        unsafe { multiples::list(primes, window, offsets) }
    }
}

instructions!("avx512bw", zmm_reg, __m512i: vpmulhuw);

impl Vector for Zmm {
    lanewise! {
        add(other): _mm512_add_epi16;
        sub(other): _mm512_sub_epi16;
        mul_low(other): _mm512_mullo_epi16;
        mul_high(other): vpmulhuw;
        min(other): _mm512_min_epu16;
        and(other): _mm512_and_si512;
        or(other): _mm512_or_si512;
        xor(other): _mm512_xor_si512;
    }

    #[inline(always)]
    fn greater(self, other: Self) -> Self {
        // SAFETY: a `Zmm` proves AVX-512.
        Self(unsafe { _mm512_srai_epi16::<15>(other.sub(self).0) })
    }

    #[inline(always)]
    fn high_bytes(self) -> Self {
        // SAFETY: a `Zmm` proves AVX-512.
        Self(unsafe { _mm512_srli_epi16::<8>(self.0) })
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: a `Zmm` proves AVX-512.
        unsafe { _mm512_test_epi32_mask(self.0, self.0) == 0 }
    }

    #[inline(always)]
    fn store(self, values: &mut [u16]) {
        values[..32].copy_from_slice(&cast::<_, [u16; 32]>(self.0));
    }
}
