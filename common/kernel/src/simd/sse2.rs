//! The two instructions that the portable back end has to name on x86-64.
#![allow(unsafe_code)]

use super::NARROW;
use bytemuck::cast;
use std::arch::x86_64::{__m128i, _MM_HINT_T0, _mm_prefetch};

/// The high half of each product. In a loop, the compiler would widen the lanes and multiply those.
#[inline(always)]
pub fn mul_high(a: [u16; NARROW], b: [u16; NARROW]) -> [u16; NARROW] {
    let [mut a, b]: [[__m128i; 2]; 2] = [cast(a), cast(b)];
    for half in 0..2 {
        // SAFETY: every x86-64 processor has SSE2, and the instruction touches nothing but these registers.
        unsafe {
            std::arch::asm!(
                "pmulhuw {}, {}", inout(xmm_reg) a[half], in(xmm_reg) b[half],
                options(pure, nomem, nostack, preserves_flags),
            );
        }
    }
    cast(a)
}

/// Starts to bring `bytes[index]` into the cache.
#[inline(always)]
pub fn prefetch(bytes: &[u8], index: usize) {
    // SAFETY: every x86-64 processor has SSE, and a prefetch never faults, whatever its address.
    unsafe { _mm_prefetch::<_MM_HINT_T0>(bytes.as_ptr().wrapping_add(index).cast()) }
}
