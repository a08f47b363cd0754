//! The back end for x86-64 processors with AVX2, FMA and BMI2.
//!
//! The contract of every intrinsic here is that the processor has those features. An [`Avx2`] comes only
//! from detecting them, and a [`Ymm`] only from an `Avx2`.
#![allow(unsafe_code)]

use super::avx2_doubles::Doubles;
use super::avx2_limbs::Limbs;
use super::{LANES, Simd, Vector, Window};
use bytemuck::{cast, pod_read_unaligned};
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

/// The first four of some 64-bit values.
#[inline(always)]
pub(super) fn load_four<T: bytemuck::Pod>(values: &[T]) -> __m256i {
    pod_read_unaligned(bytemuck::cast_slice(&values[..4]))
}

impl Simd for Avx2 {
    type Vector = Ymm;
    type AnyRing = Doubles;
    type OddRing = Limbs<false>;
    type LargeOddRing = Limbs<true>;

    #[inline(always)]
    fn run<R>(self, work: impl FnOnce() -> R) -> R {
        #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
        #[inline(never)]
        fn with_features<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `self` proves that each of these features was detected.
        unsafe { with_features(work) }
    }

    #[inline(always)]
    fn splat(self, value: u16) -> Ymm {
        // SAFETY: `self` proves AVX2.
        Ymm(unsafe { _mm256_set1_epi16(value as i16) })
    }

    #[inline(always)]
    fn load(self, values: &[u16]) -> Ymm {
        self.load_bytes(bytemuck::cast_slice(&values[..LANES]))
    }

    #[inline(always)]
    fn load_bytes(self, bytes: &[u8]) -> Ymm {
        // SAFETY: `self` proves AVX2, the slice is checked to hold 32 bytes, and the load may be unaligned.
        Ymm(unsafe { _mm256_loadu_si256(bytes[..32].as_ptr().cast()) })
    }

    #[inline(always)]
    fn limb(self, values: &[u64], limb: usize) -> Ymm {
        let values = &values[..LANES];
        // SAFETY: `self` proves AVX2.
        unsafe {
            let (shift, mask) = (_mm256_set1_epi64x(16 * limb as i64), _mm256_set1_epi64x(0xffff));
            let mut parts = [mask; 4];
            for (index, part) in parts.iter_mut().enumerate() {
                *part = _mm256_and_si256(_mm256_srlv_epi64(load_four(&values[4 * index..]), shift), mask);
            }
            let halves = (_mm256_packus_epi32(parts[0], parts[1]), _mm256_packus_epi32(parts[2], parts[3]));
            // Packing works within each 128-bit half, which leaves the pairs out of order.
            let order = _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7);
            Ymm(_mm256_permutevar8x32_epi32(_mm256_packus_epi32(halves.0, halves.1), order))
        }
    }

    #[inline(always)]
    fn multiples(self, primes: &[u32], window: Window, offsets: &mut [u32]) -> usize {
        // SAFETY: `self` proves each feature that the function is compiled for.
        unsafe { super::avx2_multiples::list(primes, window, offsets) }
    }
}

/// Instructions that the compiler must take as they are. In a loop, it turns their intrinsics into several.
macro_rules! instructions {
    ($($name:ident)*) => {$(
        #[inline]
        #[target_feature(enable = "avx2")]
        pub(super) fn $name(a: __m256i, b: __m256i) -> __m256i {
            let result;
            // SAFETY: the instruction needs only AVX2, and touches nothing but these registers.
            unsafe {
                std::arch::asm!(
                    concat!(stringify!($name), " {}, {}, {}"), lateout(ymm_reg) result, in(ymm_reg) a, in(ymm_reg) b,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            result
        }
    )*};
}

instructions!(vpaddq vpmulhuw vpmuludq);

macro_rules! lanewise {
    ($($name:ident: $intrinsic:ident;)*) => {$(
        #[inline(always)]
        fn $name(self, other: Self) -> Self {
            // SAFETY: a `Ymm` proves AVX2.
            Self(unsafe { $intrinsic(self.0, other.0) })
        }
    )*};
}

impl Vector for Ymm {
    lanewise! {
        add: _mm256_add_epi16;
        sub: _mm256_sub_epi16;
        mul_low: _mm256_mullo_epi16;
        mul_high: vpmulhuw;
        min: _mm256_min_epu16;
        greater: _mm256_cmpgt_epi16;
        and: _mm256_and_si256;
        or: _mm256_or_si256;
        xor: _mm256_xor_si256;
    }

    #[inline(always)]
    fn is_zero(self) -> bool {
        // SAFETY: a `Ymm` proves AVX2.
        unsafe { _mm256_testz_si256(self.0, self.0) == 1 }
    }

    #[inline(always)]
    fn to_array(self) -> [u16; LANES] {
        cast(self.0)
    }
}
