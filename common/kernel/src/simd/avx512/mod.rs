//! The back end for x86-64 processors with AVX-512 F, BW, DQ and VL: Skylake servers, Zen 4, and later.
//!
//! The contract of every intrinsic here is that the processor has those features. An [`Avx512`] comes only
//! from detecting them, and a [`Zmm`] only from an `Avx512`. Two also need VBMI2, which came with Ice Lake.
#![allow(unsafe_code)]

mod multiples;
mod register;
mod ring;

use super::intrinsics::{instructions, lanewise};
use super::packings::list_sets;
use super::register::Words;
use super::rings::{Doubles, Limbs};
use super::{Avx2, Routine, Simd, SmallTable, Vector, Width, Window};
use bytemuck::{cast, pod_read_unaligned};
use register::EightWords;
use std::arch::x86_64::*;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx512 {
    avx2: Avx2,
    has_vbmi2: bool,
}

#[derive(Clone, Copy)]
pub struct Zmm(__m512i);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let present = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        let has_vbmi2 = is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| present).map(|avx2| Self { avx2, has_vbmi2 })
    }

    pub fn has_vbmi2(self) -> bool {
        self.has_vbmi2
    }

    #[inline(always)]
    pub fn without_vbmi2(self) -> Self {
        Self { has_vbmi2: false, ..self }
    }
}

impl Width for Avx512 {
    const LANES: usize = 32;
    type Vector = Zmm;

    #[inline(always)]
    fn splat(self, value: u16) -> Zmm {
        // SAFETY: `self` proves AVX-512.
        Zmm(unsafe { _mm512_set1_epi16(value as i16) })
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Zmm {
        Zmm(pod_read_unaligned(&bytes[..64]))
    }
}

impl Simd for Avx512 {
    const REGISTER_TERMS: u64 = 128;
    type Narrow = <Avx2 as Simd>::Narrow;
    type AnyRing = Doubles<EightWords, false>;
    type WideRing = Doubles<EightWords, true>;
    type OddRing = ring::Wrapping;
    type LargeOddRing = Limbs<EightWords, true>;

    #[inline(always)]
    fn run<T: Routine, R>(self, _: T, work: impl FnOnce() -> R) -> R {
        // SAFETY: `self` proves that each of its features was detected.
        unsafe { T::avx512(work) }
    }

    /// In each copy of `work`, the compiler knows whether there is VBMI2.
    #[inline(always)]
    fn run_latest<T: Routine, R>(self, stage: T, work: impl FnOnce(Self) -> R) -> R {
        if self.has_vbmi2 {
            // SAFETY: `self` proves that each of its features was detected, and now VBMI2 too.
            unsafe {
                T::vbmi2(
                    #[inline(always)]
                    || work(Self { has_vbmi2: true, ..self }),
                )
            }
        } else {
            self.run(
                stage,
                #[inline(always)]
                || work(self.without_vbmi2()),
            )
        }
    }

    #[inline(always)]
    fn narrow(self) -> Self::Narrow {
        self.avx2.narrow()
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
    fn look_up<const N: usize>(self, table: &SmallTable<N>, size: u16, Zmm(indices): Zmm) -> Zmm {
        let (registers, _) = table.entries.as_chunks::<32>();
        // SAFETY: `self` proves AVX-512.
        Zmm(unsafe {
            let mut entries = match size {
                ..=32 => _mm512_permutexvar_epi16(indices, cast(registers[0])),
                _ => _mm512_permutex2var_epi16(cast(registers[0]), indices, cast(registers[1])),
            };
            if size > 64 {
                let later = _mm512_permutex2var_epi16(cast(registers[2]), indices, cast(registers[3]));
                entries = _mm512_mask_blend_epi16(
                    _mm512_test_epi16_mask(indices, self.splat(64).0),
                    entries,
                    later,
                );
            }
            if size > 128 {
                let is_last = _mm512_test_epi16_mask(indices, self.splat(128).0);
                entries = _mm512_mask_permutexvar_epi16(entries, is_last, indices, cast(registers[4]));
            }
            entries
        })
    }

    #[inline(always)]
    fn funnel(self, high: Zmm, low: Zmm, shifts: Zmm) -> Zmm {
        if self.has_vbmi2 {
            // SAFETY: VBMI2 was detected.
            return Zmm(unsafe { _mm512_shldv_epi16(high.0, low.0, shifts.0) });
        }
        let up = shifts.and(self.splat(15));
        let down = self.splat(16).sub(up);
        // SAFETY: `self` proves AVX-512.
        unsafe { Zmm(_mm512_sllv_epi16(high.0, up.0)).or(Zmm(_mm512_srlv_epi16(low.0, down.0))) }
    }

    #[inline(always)]
    fn list_occupied(self, vector: Zmm, first: u16, list: &mut [u16]) -> usize {
        // SAFETY: `self` proves AVX-512.
        let occupied = unsafe { _mm512_test_epi16_mask(vector.0, vector.0) };
        if !self.has_vbmi2 {
            return list_sets(occupied.to_le_bytes(), first, list);
        }
        let lanes = Zmm(cast(std::array::from_fn::<u16, 32, _>(|lane| lane as u16))).add(self.splat(first));
        // SAFETY: VBMI2 was detected.
        Zmm(unsafe { _mm512_maskz_compress_epi16(occupied, lanes.0) }).store(list);
        occupied.count_ones() as usize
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
    fn choose(self, set: Self, clear: Self) -> Self {
        // SAFETY: a `Zmm` proves AVX-512.
        Self(unsafe { _mm512_ternarylogic_epi32::<0xd8>(clear.0, set.0, self.0) })
    }

    #[inline(always)]
    fn shift_down(self, bits: u32) -> Self {
        // SAFETY: a `Zmm` proves AVX-512.
        Self(unsafe { _mm512_srl_epi16(self.0, _mm_cvtsi32_si128(bits as i32)) })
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
