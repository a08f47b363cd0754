//! A vector ring with scalar lanes beside it, so that the processor's two kinds of multiplier work at once.

use super::{Montgomery, Ring};
use std::array::from_fn;
use std::ops::Range;

/// More would be held back by the rate at which instructions are decoded.
const SCALARS: usize = 2;

#[derive(Clone, Copy)]
pub struct Abreast<R>(R, [Montgomery; SCALARS]);

impl<S: Copy, R: Ring<S>> Ring<S> for Abreast<R> {
    const WIDTH: usize = R::WIDTH + SCALARS;
    const MODULI: Range<u64> = R::MODULI;
    type Element = (R::Element, [u64; SCALARS]);

    #[inline(always)]
    fn new(simd: S, moduli: &[u64]) -> Self {
        Self(R::new(simd, moduli), from_fn(|at| Montgomery::of(moduli[R::WIDTH + at])))
    }

    #[inline(always)]
    fn small(self, value: u64) -> Self::Element {
        (self.0.small(value), from_fn(|at| self.1[at].enter(value)))
    }

    #[inline(always)]
    fn mul(self, a: Self::Element, b: Self::Element) -> Self::Element {
        (self.0.mul(a.0, b.0), from_fn(|at| self.1[at].product(a.1[at], b.1[at])))
    }

    #[inline(always)]
    fn square(self, a: Self::Element) -> Self::Element {
        (self.0.square(a.0), from_fn(|at| self.1[at].product(a.1[at], a.1[at])))
    }

    #[inline(always)]
    fn select(self, table: &[Self::Element; 8], exponents: &[u64], shift: u32) -> Self::Element {
        let scalars = from_fn(|at| table[(exponents[R::WIDTH + at] >> shift & 7) as usize].1[at]);
        (self.0.select(&from_fn(|entry| table[entry].0), exponents, shift), scalars)
    }

    #[inline(always)]
    fn lower(self, element: Self::Element, residues: &mut [u64]) {
        self.0.lower(element.0, residues);
        for (at, ring) in self.1.iter().enumerate() {
            residues[R::WIDTH + at] = ring.product(element.1[at], 1);
        }
    }
}
