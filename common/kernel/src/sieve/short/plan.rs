//! Chooses how some lanes with progressions of like length are sieved.

use super::mesh::{MOST_FIRST, MOST_LAST, Mesh};
use super::rows::{Fixed, Rows};
use super::small_wheel::{CLASS_MODULI, SMALL_WHEELS, SmallWheel};
use super::strides::{Stride, Strides};
use crate::sieve::LEAST_RATIO;
use crate::sieve::bits::STEP_TERMS;
use crate::simd::{NARROW, Simd, Vector};
use crate::tuning::{LISTED_STEPS, LISTED_WORDS, SMALL_WHEEL_TURNS, SURVIVORS_PER_STEP, SURVIVORS_PER_WORD};

pub const WORD_TERMS: u64 = 64;

/// How far some lanes are to be sieved.
#[derive(Clone, Copy)]
pub struct Reach {
    /// The largest w/a, if the lanes rise, so that it cuts the later ones short.
    pub top_multiple: Option<u128>,
    /// The whole part of the largest u.
    pub top_ratio: u128,
    /// How many times more terms survive than would in lanes of random primes.
    pub leakiness: f32,
}

pub struct SievePlan<'a> {
    pub tables: &'a Stride,
    pub wheel: Option<&'a SmallWheel>,
    /// How many of the first moduli are used.
    pub used: usize,
    /// So many of them are tried on every lane.
    pub first: usize,
    pub stride: u16,
    /// The whole part of the largest u.
    pub top_ratio: u64,
    /// The most that any lane has.
    pub terms: u64,
    /// No lane has a term whose number is above this over b.
    terms_times_b: f64,
    /// The fixed part A modulo each modulus, and |A|.
    signed: [u16; NARROW],
    unsigned: [u16; NARROW],
}

impl<'a> SievePlan<'a> {
    /// Takes moduli until few enough terms should survive.
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, strides: &'a Strides, fixed: i64, stride: u16, reach: Reach) -> Self {
        let top_ratio = reach.top_ratio as u64;
        let ratios = (top_ratio + 1).saturating_sub(LEAST_RATIO.into());
        let terms = ratios.div_ceil(stride.into());
        let wheel_primes =
            SMALL_WHEELS.iter().filter(|&&modulus| terms >= modulus * SMALL_WHEEL_TURNS).count();
        let (moduli, size) = (&strides.moduli, fixed.unsigned_abs().into());
        let mut plan = Self {
            tables: strides.stride(stride),
            wheel: wheel_primes.checked_sub(1).map(|index| strides.small_wheel(stride, index)),
            used: 0,
            first: 0,
            stride,
            top_ratio,
            terms,
            // Rounded up by far more than the arithmetic can lose.
            terms_times_b: reach.top_multiple.map_or(f64::INFINITY, |top| {
                ((top >> 32) as i64 as f64 * 2f64.powi(32) + f64::from(top as u32)) * (1.0 + 1e-9)
                    / f64::from(stride)
            }),
            signed: moduli.reduce(simd, size, 4, fixed < 0).to_array(),
            unsigned: moduli.reduce(simd, size, 4, false).to_array(),
        };
        let [listed, enough] = match terms {
            ..=WORD_TERMS => [LISTED_WORDS, SURVIVORS_PER_WORD],
            _ => [LISTED_STEPS, SURVIVORS_PER_STEP],
        };
        // With a wheel, a step stands for the terms of the dropped classes too.
        let turns = terms / plan.wheel.map_or(1, |wheel| wheel.modulus);
        let per_step = (turns.min(STEP_TERMS) << wheel_primes) as f32;
        let mut survivors =
            reach.leakiness * if terms == 1 { ratios as f32 / f32::from(stride) } else { per_step };
        // A wheel finds its classes where the lanes stand in its moduli, however few terms are left without them.
        let fewest = if plan.wheel.is_some() { CLASS_MODULI } else { 1 };
        while plan.used < fewest || survivors > listed && plan.used < MOST_FIRST {
            survivors *= plan.modulus(plan.used).1.density;
            plan.used += 1;
        }
        plan.first = plan.used;
        while survivors > enough && plan.used < NARROW.min(plan.first + MOST_LAST) {
            survivors *= plan.modulus(plan.used).1.density;
            plan.used += 1;
        }
        plan
    }

    #[inline(always)]
    pub fn mesh(&self) -> Mesh<'a> {
        let rows = self.wheel.map_or(&self.tables.bytes, |wheel| &wheel.term_rows);
        Mesh { rows, first: self.first, used: self.used }
    }

    /// At least as many terms as the lane with this b has.
    #[inline(always)]
    pub fn terms_of(&self, b: u64) -> u64 {
        (self.terms_times_b / b as i64 as f64 + 1.0).min(self.terms as i64 as f64) as u64
    }

    /// No lane with a larger b has a term with this number, which is not 0.
    #[inline(always)]
    pub fn largest_with_term(&self, term: u64) -> u64 {
        (self.terms_times_b / term as i64 as f64) as u64
    }

    /// The rows of one modulus, with its tables for A and for |A|.
    #[inline(always)]
    pub fn modulus(&self, index: usize) -> (&'a Rows, &'a Fixed, &'a Fixed) {
        let rows = &self.tables.rows[index];
        (rows, &rows.fixed[usize::from(self.signed[index])], &rows.fixed[usize::from(self.unsigned[index])])
    }
}
