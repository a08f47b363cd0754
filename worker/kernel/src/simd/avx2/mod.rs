//! The back end for x86-64 processors with AVX2, FMA and BMI2.
//!
//! The contract of every intrinsic here is that the processor has those features. An [`Avx2`] comes only
//! from detecting them, and a [`Ymm`] only from an `Avx2`.
#![allow(unsafe_code)]

mod multiples;
mod register;

use super::intrinsics::{instructions, lanewise};
use super::register::Words;
use super::rings::{Doubles, Limbs};
use super::{BLOCK, Simd, SmallTable, Stage, Vector, WIDEST, Window, select_singly};
use bytemuck::{cast, pod_read_unaligned};
use register::FourWords;
use std::arch::x86_64::*;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx2(());

#[derive(Clone, Copy)]
pub struct Ymm(pub(super) __m256i);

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

    /// A bit for each byte that is `key`.
    #[inline(always)]
    pub(super) fn equal_bytes(self, bytes: [u8; 8], key: u8) -> u8 {
        // SAFETY: `self` proves AVX2.
        unsafe { _mm_movemask_epi8(_mm_cmpeq_epi8(_mm_cvtsi64_si128(cast(bytes)), cast([key; 16]))) as u8 }
    }
}

/// For each set of four words, the halves of those words in order.
const WORD_PACKINGS: [[u32; 8]; 16] = {
    let (mut packings, mut set) = ([[0; 8]; 16], 0);
    while set < 16 {
        let mut half = 0;
        while half < 8 {
            packings[set][half] = 2 * multiples::PACKINGS[set][half / 2] as u32 + half as u32 % 2;
            half += 1;
        }
        set += 1;
    }
    packings
};

impl Simd for Avx2 {
    const LANES: usize = 16;
    type Vector = Ymm;
    type Narrow = Self;
    type AnyRing = Doubles<FourWords>;
    type OddRing = Limbs<FourWords, false>;
    type LargeOddRing = Limbs<FourWords, true>;

    #[inline(always)]
    fn run<T: Stage, R>(self, _: T, work: impl FnOnce() -> R) -> R {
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
    fn load_blocks<'a>(self, block: impl Fn(usize) -> &'a [u16; BLOCK]) -> Ymm {
        // SAFETY: `self` proves AVX2.
        Ymm(unsafe { _mm256_set_m128i(cast(*block(1)), cast(*block(0))) })
    }

    #[inline(always)]
    fn limb(self, values: &[u64], limb: usize) -> Ymm {
        let values = &values[..Self::LANES];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let mut parts = [_mm256_setzero_si256(); 4];
            for (index, part) in parts.iter_mut().enumerate() {
                *part = (FourWords::load(self, &values[4 * index..]) >> (16 * limb as u32) & 0xffff).0;
            }
            let halves = (_mm256_packus_epi32(parts[0], parts[1]), _mm256_packus_epi32(parts[2], parts[3]));
            // Packing works within each 128-bit half, which leaves the pairs out of order.
            let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
            Ymm(_mm256_permutevar8x32_epi32(_mm256_packus_epi32(halves.0, halves.1), order))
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
                for [of_low, of_high] in &table.differences {
                    low = low.xor(Ymm(bytes).look_up_bytes(of_low));
                    high = high.xor(Ymm(bytes).look_up_bytes(of_high));
                    bytes = _mm256_sub_epi8(bytes, _mm256_set1_epi8(16));
                }
                Ymm(_mm256_unpacklo_epi8(low.0, high.0)).store(indices);
                Ymm(_mm256_unpackhi_epi8(low.0, high.0)).store(&mut indices[16..]);
            }
        }
    }

    #[inline(always)]
    fn places(self, keys: &[u8], wanted: Range<u8>, places: &mut [u16]) -> usize {
        let (mut count, mut first) = (0, 0);
        for &keys in keys.as_chunks::<WIDEST>().0 {
            // SAFETY: `self` proves AVX2.
            unsafe {
                let below_start = _mm256_cmpgt_epi8(_mm256_set1_epi8(wanted.start as i8), cast(keys));
                let below_end = _mm256_cmpgt_epi8(_mm256_set1_epi8(wanted.end as i8), cast(keys));
                for set in _mm256_movemask_epi8(_mm256_andnot_si256(below_start, below_end)).to_le_bytes() {
                    let lanes =
                        _mm_cvtepu8_epi16(_mm_cvtsi64_si128(cast(multiples::PACKINGS[usize::from(set)])));
                    places[count..count + 8]
                        .copy_from_slice(&cast::<_, [u16; 8]>(_mm_add_epi16(lanes, _mm_set1_epi16(first))));
                    (count, first) = (count + set.count_ones() as usize, first + 8);
                }
            }
        }
        count
    }

    #[inline(always)]
    fn select(self, keys: &[u8], key: u8, values: &[u64], kept: &mut [u64]) {
        let ((keys, last_keys), (values, last_values), mut count) =
            (keys.as_chunks::<8>(), values.as_chunks::<8>(), 0);
        for (&keys, values) in keys.iter().zip(values) {
            let chosen = usize::from(self.equal_bytes(keys, key));
            for (chosen, values) in [(chosen % 16, &values[..4]), (chosen / 16, &values[4..])] {
                // SAFETY: `self` proves AVX2.
                let packed = unsafe {
                    _mm256_permutevar8x32_epi32(FourWords::load(self, values).0, cast(WORD_PACKINGS[chosen]))
                };
                FourWords(packed).store(&mut kept[count..]);
                count += chosen.count_ones() as usize;
            }
        }
        select_singly(last_keys, key, last_values, &mut kept[count..]);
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
    fn interleave(self, other: Self) -> [Self; 2] {
        // SAFETY: a `Ymm` proves AVX2.
        unsafe {
            [Self(_mm256_unpacklo_epi16(self.0, other.0)), Self(_mm256_unpackhi_epi16(self.0, other.0))]
        }
    }

    #[inline(always)]
    fn look_up_bytes(self, table: &[u8; 16]) -> Self {
        // SAFETY: a `Ymm` proves AVX2.
        Self(unsafe { _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(cast(*table)), self.0) })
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
