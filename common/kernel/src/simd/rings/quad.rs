//! Four registers that act as one.
//!
//! Each operation is done on all four before the next begins. So the processor finds independent work close
//! by, which a long chain of multiplications on one register would not give it.

use crate::simd::register::{Floats, TWO_32, Words, splat_float};
use std::ops::{Add, BitAnd, Mul, Shl, Shr, Sub};

#[derive(Clone, Copy)]
pub struct Quad<W>([W; 4]);

/// Evaluates `$value` for each register's index. A closure might not be inlined.
macro_rules! each {
    (|$at:ident| $value:expr) => {
        each!($at, $value; 0 1 2 3)
    };
    ($at:ident, $value:expr; $($index:literal)*) => {
        Quad([$({ let $at = $index; $value }),*])
    };
}

macro_rules! operators {
    ($($operator:ident $method:ident($other:ident: $type:ty): |$at:ident| $operand:expr;)*) => {$(
        impl<W: Words> $operator<$type> for Quad<W> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, $other: $type) -> Self {
                each!(|$at| self.0[$at].$method($operand))
            }
        }
    )*};
}

operators! {
    Add add(other: Quad<W>): |at| other.0[at];
    Sub sub(other: Quad<W>): |at| other.0[at];
    Mul mul(other: Quad<W>): |at| other.0[at];
    BitAnd bitand(mask: u64): |at| mask;
    Shl shl(bits: u32): |at| bits;
    Shr shr(bits: u32): |at| bits;
}

impl<W: Words> Quad<W> {
    pub const WIDTH: usize = 4 * W::WIDTH;

    #[inline(always)]
    pub fn splat(simd: W::Simd, value: u64) -> Self {
        Self([W::splat(simd, value); 4])
    }

    #[inline(always)]
    pub fn load(simd: W::Simd, values: &[u64]) -> Self {
        let values = &values[..Self::WIDTH];
        each!(|at| W::load(simd, &values[at * W::WIDTH..]))
    }

    #[inline(always)]
    pub fn store(self, values: &mut [u64]) {
        for (register, values) in self.0.into_iter().zip(values[..Self::WIDTH].chunks_exact_mut(W::WIDTH)) {
            register.store(values);
        }
    }

    #[inline(always)]
    pub fn wrap_at(self, bound: Self) -> Self {
        each!(|at| self.0[at].wrap_at(bound.0[at]))
    }

    #[inline(always)]
    pub fn look_up_low(self, table: &W::Table) -> Self {
        each!(|at| self.0[at].look_up_low(table))
    }

    /// `dividend` over each lane. A quotient below 2^50 is at most 0.75 from the truth.
    #[inline(always)]
    pub fn dividing(self, simd: W::Simd, dividend: f64) -> Self {
        let (dividend, two_32) = (splat_float::<W>(simd, dividend), splat_float::<W>(simd, TWO_32));
        let (low, high) = (self & u32::MAX.into(), self >> 32);
        each!(|at| (dividend / high.0[at].to_floats().mul_add(two_32, low.0[at].to_floats())).to_words())
    }
}
