//! [`Simd::multiples`](crate::simd::Simd::multiples) for AVX-512, sixteen primes at a time.
//!
//! It tries every odd multiple, which is twice as many as a wheel would, but needs no look-up and no branch.

use crate::simd::Window;
use crate::simd::window::{WHEEL, padded_groups};
use bytemuck::cast;
use std::arch::x86_64::*;

#[target_feature(enable = "avx512f,avx512dq,popcnt")]
pub fn list(primes: &[u32], window: Window, offsets: &mut [u32]) -> usize {
    window.check(primes);
    let (rounds, splat) = (window.rounds(primes), |value: u32| _mm512_set1_epi32(value as i32));
    let (length, phase) = (splat(window.length), splat((window.start % 105) as u32));
    let (groups, last) = padded_groups::<16>(primes);
    let mut count = 0;
    for groups in [groups, last.as_slice()] {
        for &group in groups {
            let [low, high]: [__m256i; 2] = cast(group);
            let mut offset: __m512i = cast([first_offsets(low, window), first_offsets(high, window)]);
            let shorter = _mm512_min_epu32(cast(group), splat(1 << 29));
            let step = _mm512_add_epi32(shorter, shorter);
            for _ in 0..rounds {
                let (mut keep, value) =
                    (_mm512_cmplt_epu32_mask(offset, length), _mm512_add_epi32(offset, phase));
                for (q, inverse) in WHEEL {
                    let quotient = _mm512_mullo_epi32(value, splat(inverse));
                    keep = _mm512_mask_cmpgt_epu32_mask(keep, quotient, splat(u32::MAX / q));
                }
                let packed: [u32; 16] = cast(_mm512_maskz_compress_epi32(keep, offset));
                offsets[count..count + 16].copy_from_slice(&packed);
                count += keep.count_ones() as usize;
                offset = _mm512_min_epu32(_mm512_add_epi32(offset, step), length);
            }
        }
    }
    count
}

/// For eight primes, the offset of the first odd multiple, or the window's length if that is less.
#[inline]
#[target_feature(enable = "avx512f,avx512dq")]
fn first_offsets(primes: __m256i, window: Window) -> __m256i {
    const FLOOR: i32 = _MM_FROUND_TO_NEG_INF | _MM_FROUND_NO_EXC;
    let (splat, q) = (_mm512_set1_pd, _mm512_cvtepu32_pd(primes));
    let ([high, low], twice) = (window.start_in_doubles(), _mm512_add_pd(q, q));
    let half = _mm512_roundscale_pd::<FLOOR>(_mm512_div_pd(splat(high), twice));
    let odd = _mm512_fmadd_pd(half, splat(2.0), splat(1.0));
    // This multiple is within 1.1·q of the start, so the fused result is exact.
    let offset = _mm512_sub_pd(_mm512_fmsub_pd(odd, q, splat(high)), splat(low));
    let offset = _mm512_mask_add_pd(offset, _mm512_cmplt_pd_mask(offset, splat(0.0)), offset, twice);
    _mm512_cvttpd_epi32(_mm512_min_pd(offset, splat(window.length.into())))
}
