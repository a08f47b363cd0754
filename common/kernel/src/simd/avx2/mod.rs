//! The back end for x86-64 processors with AVX2, FMA and BMI2.
//!
//! The contract of every intrinsic here is that the processor has those features. An [`Avx2`] comes only
//! from detecting them, and a [`Ymm`] only from an `Avx2`.
#![allow(unsafe_code)]

mod multiples;
mod register;
mod vectors;

use super::packings::list_sets;
use super::rings::{Doubles, Limbs};
use super::small_table::GROUP;
use super::{Routine, Simd, SmallTable, Vector, Width, Window};
use bytemuck::{cast, pod_read_unaligned};
use register::FourWords;
use std::arch::x86_64::*;
use vectors::{Singles, Twins, Ymm};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Avx2(());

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

    #[inline(always)]
    fn narrow_limbs(self, values: &[u64]) -> [Ymm; 4] {
        let pairs: [__m128i; 8] = pod_read_unaligned(bytemuck::cast_slice(&values[..16]));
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
}

impl Simd for Avx2 {
    const REGISTER_TERMS: u64 = 32;
    type Narrow = Singles;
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
    fn narrow(self) -> Singles {
        Singles(self)
    }

    #[inline(always)]
    fn limbs(self, values: &[u64]) -> [Twins; 4] {
        let ([a, b, c, d], [e, f, g, h]) = (self.narrow_limbs(values), self.narrow_limbs(&values[16..]));
        [Twins([a, e]), Twins([b, f]), Twins([c, g]), Twins([d, h])]
    }

    #[inline(always)]
    fn look_up<const N: usize>(self, table: &SmallTable<N>, size: u16, indices: Twins) -> Twins {
        let mut bytes = indices.and(self.splat(size.next_power_of_two() - 1)).to_bytes();
        let [mut low, mut high] = [self.narrow().splat(0); 2];
        let (groups, _) = table.differences.as_flattened().as_chunks::<GROUP>();
        for group in 0..usize::from(size).div_ceil(GROUP) {
            low = low.xor(bytes.choose_bytes(groups[2 * group]));
            high = high.xor(bytes.choose_bytes(groups[2 * group + 1]));
            // SAFETY: `self` proves AVX2.
            bytes = Ymm(unsafe { _mm256_sub_epi8(bytes.0, _mm256_set1_epi8(GROUP as i8)) });
        }
        Twins::of_bytes(low, high)
    }

    #[inline(always)]
    fn funnel(self, high: Twins, low: Twins, shifts: Twins) -> Twins {
        const LOW_BYTES: [u8; 16] = [1, 2, 4, 8, 16, 32, 64, 128, 0, 0, 0, 0, 0, 0, 0, 0];
        const HIGH_BYTES: [u8; 16] = [0, 0, 0, 0, 0, 0, 0, 0, 1, 2, 4, 8, 16, 32, 64, 128];
        let shifts = shifts.to_bytes();
        let powers = Twins::of_bytes(shifts.choose_bytes(LOW_BYTES), shifts.choose_bytes(HIGH_BYTES));
        high.mul_low(powers).or(low.mul_high(powers))
    }

    #[inline(always)]
    fn list_occupied(self, Twins([low, high]): Twins, first: u16, list: &mut [u16]) -> usize {
        // SAFETY: `self` proves AVX2.
        let empty = unsafe {
            let bytes = _mm256_packs_epi16(low.0, high.0);
            _mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_setzero_si256()))
        };
        // Packing takes half of each register in turn.
        let [a, c, b, d] = (!empty).to_le_bytes();
        list_sets([a, b, c, d], first, list)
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
