//! [`Simd::multiples`](crate::simd::Simd::multiples) for AVX2, eight primes at a time.
//!
//! It tries every odd multiple, which is twice as many as a wheel would, but needs no look-up and no branch.

use crate::simd::Window;
use crate::simd::packings::PACKINGS;
use crate::simd::window::{WHEEL, padded_groups};
use bytemuck::cast;
use std::arch::x86_64::*;

#[target_feature(enable = "avx2,fma,popcnt")]
pub fn list(primes: &[u32], window: Window, offsets: &mut [u32]) -> usize {
    window.check(primes);
    let (rounds, splat) = (window.rounds(primes), |value: u32| _mm256_set1_epi32(value as i32));
    let (length, phase) = (splat(window.length), splat((window.start % 105) as u32));
    // Comparisons are signed, so each side has its top bit flipped.
    let limits = WHEEL.map(|(q, _)| cast::<_, __m256i>([(u32::MAX / q) ^ 1 << 31; 8]));
    let (eights, last) = padded_groups::<8>(primes);
    let mut count = 0;
    for eights in [eights, last.as_slice()] {
        for &eight in eights {
            let [low, high]: [__m128i; 2] = cast(eight);
            let mut offset = _mm256_set_m128i(first_offsets(high, window), first_offsets(low, window));
            let shorter = _mm256_min_epu32(cast(eight), splat(1 << 29));
            let step = _mm256_add_epi32(shorter, shorter);
            for _ in 0..rounds {
                let (mut keep, value) = (_mm256_cmpgt_epi32(length, offset), _mm256_add_epi32(offset, phase));
                for at in 0..WHEEL.len() {
                    let quotient =
                        _mm256_xor_si256(_mm256_mullo_epi32(value, splat(WHEEL[at].1)), splat(1 << 31));
                    keep = _mm256_and_si256(keep, _mm256_cmpgt_epi32(quotient, limits[at]));
                }
                let kept = _mm256_movemask_ps(_mm256_castsi256_ps(keep)) as u8;
                let packing = _mm256_cvtepu16_epi32(cast(PACKINGS[usize::from(kept)]));
                let packed: [u32; 8] = cast(_mm256_permutevar8x32_epi32(offset, packing));
                offsets[count..count + 8].copy_from_slice(&packed);
                count += kept.count_ones() as usize;
                offset = _mm256_min_epi32(_mm256_add_epi32(offset, step), length);
            }
        }
    }
    count
}

/// For four primes, the offset of the first odd multiple, or the window's length if that is less.
#[inline]
#[target_feature(enable = "avx2,fma")]
fn first_offsets(primes: __m128i, window: Window) -> __m128i {
    let (splat, two_52) = (_mm256_set1_pd, _mm256_set1_pd((1u64 << 52) as f64));
    let q = _mm256_sub_pd(_mm256_or_pd(cast(_mm256_cvtepu32_epi64(primes)), two_52), two_52);
    let [high, low] = window.start_in_doubles();
    let (high, low) = (splat(high), splat(low));
    let half = _mm256_floor_pd(_mm256_div_pd(high, _mm256_add_pd(q, q)));
    let odd = _mm256_fmadd_pd(half, splat(2.0), splat(1.0));
    // This multiple is within 1.1·q of the start, so the fused result is exact.
    let offset = _mm256_sub_pd(_mm256_fmsub_pd(odd, q, high), low);
    let is_early = _mm256_cmp_pd::<_CMP_LT_OQ>(offset, _mm256_setzero_pd());
    let offset = _mm256_add_pd(offset, _mm256_and_pd(is_early, _mm256_add_pd(q, q)));
    _mm256_cvttpd_epi32(_mm256_min_pd(offset, splat(window.length.into())))
}
