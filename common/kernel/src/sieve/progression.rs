//! The values of w that go with one D and one cube root.

use super::candidates::Candidates;
use crate::simd::Simd;
use std::ops::Range;

/// The terms w = `first` + `step`·t for t below `terms`, which go with the signed sum D.
#[derive(Clone, Copy, Debug)]
pub struct Progression {
    pub sum: i64,
    pub first: u128,
    pub step: u128,
    pub terms: u128,
}

impl Progression {
    /// With no last term.
    #[inline(always)]
    pub fn new(sum: i64, first: u128, stride: u16) -> Self {
        Self { sum, first, step: u128::from(sum.unsigned_abs()) * u128::from(stride), terms: u128::MAX }
    }

    /// The same, ending before `height`.
    #[inline(always)]
    pub fn below(self, height: u128) -> Self {
        Self { terms: height.saturating_sub(self.first).div_ceil(self.step), ..self }
    }

    /// The same, with the terms in `heights` only.
    pub fn within(self, heights: Range<u128>) -> Self {
        let first = self.first + heights.start.saturating_sub(self.first).next_multiple_of(self.step);
        Self { first, ..self }.below(heights.end)
    }

    /// Passes on term number t, if there is one.
    #[inline(always)]
    pub fn emit<S: Simd>(&self, simd: S, t: u128, out: &mut Candidates) {
        if t < self.terms {
            out.push_screened(simd, self.sum, self.first + self.step * t);
        }
    }
}
