//! Sixteen 64-bit lanes in four AVX2 registers.
//!
//! Each operation is done on all four before the next begins. So the processor finds independent work close
//! by, which a long chain of multiplications on one register would not give it.
//!
//! The contract of every intrinsic here is that the processor has AVX2 and FMA. [`Words`] are made only from an
//! [`Avx2`], which proves it, or from other `Words`.
#![allow(unsafe_code)]

use super::avx2::{Avx2, vpaddq, vpmuludq};
use bytemuck::{cast, pod_read_unaligned};
use std::arch::x86_64::*;
use std::ops::{Add, BitAnd, Mul, Shl, Shr, Sub};

const REGISTERS: usize = 4;

/// Sums wrap. A product is that of the low 32 bits of each side.
#[derive(Clone, Copy)]
pub struct Words([__m256i; REGISTERS]);

/// Evaluates `$value` for each register, with the names bound to that register of each operand.
macro_rules! each_register {
    ($($name:ident = $words:expr),* => $value:expr) => {{
        let mut result: [__m256i; REGISTERS] = cast([0u64; Words::LANES]);
        for at in 0..REGISTERS {
            $(let $name = $words.0[at];)*
            // SAFETY: the operands prove AVX2 and FMA.
            result[at] = unsafe { $value };
        }
        Words(result)
    }};
}

macro_rules! operators {
    ($($operator:ident $method:ident($other:ty): |$a:ident, $b:ident| $value:expr;)*) => {$(
        impl $operator<$other> for Words {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $b: $other) -> Self {
                let $a = self;
                $value
            }
        }
    )*};
}

operators! {
    Add add(Words): |a, b| each_register!(a = a, b = b => vpaddq(a, b));
    Sub sub(Words): |a, b| each_register!(a = a, b = b => _mm256_sub_epi64(a, b));
    Mul mul(Words): |a, b| each_register!(a = a, b = b => vpmuludq(a, b));
    BitAnd bitand(u64): |a, mask| each_register!(a = a => _mm256_and_si256(a, cast([mask; 4])));
    Shl shl(u32): |a, bits| each_register!(a = a => _mm256_sllv_epi64(a, cast([u64::from(bits); 4])));
    Shr shr(u32): |a, bits| each_register!(a = a => _mm256_srlv_epi64(a, cast([u64::from(bits); 4])));
}

/// The same product, with the right side read straight from memory. That spares the registers, and a load.
impl Mul<&Words> for Words {
    type Output = Self;

    #[inline(always)]
    fn mul(self, stored: &Words) -> Self {
        #[inline]
        #[target_feature(enable = "avx2")]
        fn product(Words([a, b, c, d]): Words, stored: &Words) -> Words {
            let mut products = [a; REGISTERS];
            // SAFETY: the instructions need only AVX2, and read the 128 bytes of `stored` and no others.
            unsafe {
                std::arch::asm!(
                    "vpmuludq {0}, {4}, [{8}]", "vpmuludq {1}, {5}, [{8} + 32]",
                    "vpmuludq {2}, {6}, [{8} + 64]", "vpmuludq {3}, {7}, [{8} + 96]",
                    out(ymm_reg) products[0], out(ymm_reg) products[1], out(ymm_reg) products[2], out(ymm_reg) products[3],
                    in(ymm_reg) a, in(ymm_reg) b, in(ymm_reg) c, in(ymm_reg) d, in(reg) stored,
                    options(pure, readonly, nostack, preserves_flags),
                );
            }
            Words(products)
        }
        // SAFETY: `self` proves AVX2.
        unsafe { product(self, stored) }
    }
}

impl Words {
    pub const LANES: usize = 4 * REGISTERS;

    /// The first [`Self::LANES`] values.
    #[inline(always)]
    pub fn load(_: Avx2, values: &[u64]) -> Self {
        Self(pod_read_unaligned(bytemuck::cast_slice(&values[..Self::LANES])))
    }

    #[inline(always)]
    pub fn splat(_: Avx2, value: u64) -> Self {
        Self(cast([value; Self::LANES]))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [u64]) {
        values[..Self::LANES].copy_from_slice(bytemuck::cast_slice(&self.0));
    }

    /// Subtracts `bound` from the lanes that are not below it. Both must be below 2^63.
    #[inline(always)]
    pub fn wrap_at(self, bound: Self) -> Self {
        each_register!(x = self, less = self - bound => cast(_mm256_blendv_pd(cast(less), cast(x), cast(less))))
    }

    /// The entries that the low three bits of each lane name. The high half of each lane is arbitrary.
    #[inline(always)]
    pub fn look_up(self, table: [u32; 8]) -> Self {
        each_register!(index = self => _mm256_permutevar8x32_epi32(cast(table), index))
    }

    /// `dividend` over each lane. A quotient below 2^50 is at most 0.75 from the truth.
    #[inline(always)]
    pub fn dividing(self, dividend: f64) -> Self {
        // From 2^52 to 2^53, the low bits of a double are the bits of an integer.
        let (two_52, two_32): (__m256d, __m256d) =
            (cast([(1u64 << 52) as f64; 4]), cast([(1u64 << 32) as f64; 4]));
        each_register!(low = self & u32::MAX.into(), high = self >> 32 => {
            let low = _mm256_sub_pd(_mm256_or_pd(cast(low), two_52), two_52);
            let high = _mm256_sub_pd(_mm256_or_pd(cast(high), two_52), two_52);
            let quotient = _mm256_div_pd(cast([dividend; 4]), _mm256_fmadd_pd(high, two_32, low));
            cast(_mm256_xor_pd(_mm256_add_pd(quotient, two_52), two_52))
        })
    }
}
