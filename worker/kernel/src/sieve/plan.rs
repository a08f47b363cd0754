//! Chooses how some lanes with progressions of like length are sieved.

use super::bits::STEP_TERMS;
use super::lanes::Lanes;
use super::rows::{Fixed, Rows, Stride};
use super::small_wheel::{CLASS_MODULI, SMALL_WHEELS, SmallWheel};
use super::{LEAST_RATIO, SieveTables};
use crate::simd::{NARROW, Simd, Vector};
use crate::tuning::{SMALL_WHEEL_TURNS, SURVIVORS_PER_STEP, SURVIVORS_PER_WORD};

pub const WORD_TERMS: u64 = 64;
/// The most moduli for progressions of one word. Each count has a loop of its own.
pub const WORD_MODULI: usize = 10;

pub struct Plan<'a> {
    pub tables: &'a Stride,
    pub wheel: Option<&'a SmallWheel>,
    /// How many of the first moduli are used. It is even, unless the terms fit in one word.
    pub used: usize,
    pub stride: u16,
    /// The whole part of the largest u.
    pub top_ratio: u64,
    /// The most that any lane has.
    pub terms: u64,
    /// The fixed part A modulo each modulus, and |A|.
    signed: [u16; NARROW],
    unsigned: [u16; NARROW],
}

impl<'a> Plan<'a> {
    /// Takes moduli until few enough terms should survive, and prepares the lanes for them.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        tables: &'a SieveTables,
        lanes: &mut Lanes,
        fixed: i64,
        stride: u16,
        top_ratio: u64,
    ) -> Self {
        let ratios = (top_ratio + 1).saturating_sub(LEAST_RATIO.into());
        let terms = ratios.div_ceil(stride.into());
        let wheel_primes =
            SMALL_WHEELS.iter().filter(|&&modulus| terms >= modulus * SMALL_WHEEL_TURNS).count();
        let (moduli, size) = (&tables.rows.moduli, fixed.unsigned_abs().into());
        let mut plan = Self {
            tables: tables.rows.stride(stride),
            wheel: wheel_primes.checked_sub(1).map(|index| tables.rows.small_wheel(stride, index)),
            used: 0,
            stride,
            top_ratio,
            terms,
            signed: moduli.reduce(simd, size, 4, fixed < 0).to_array(),
            unsigned: moduli.reduce(simd, size, 4, false).to_array(),
        };
        let (most, together, enough) = match terms {
            ..=WORD_TERMS => (WORD_MODULI, 1, SURVIVORS_PER_WORD),
            _ => (NARROW, 2, SURVIVORS_PER_STEP),
        };
        // With a wheel, a step stands for the terms of the dropped classes too.
        let per_step = (terms.min(STEP_TERMS) << wheel_primes) as f32;
        let mut survivors =
            lanes.leakiness * if terms == 1 { ratios as f32 / f32::from(stride) } else { per_step };
        let fewest = if plan.wheel.is_some() { CLASS_MODULI } else { 1 };
        while plan.used < fewest || survivors > enough && plan.used < most {
            for _ in 0..together {
                lanes.prepare(simd, tables, plan.used);
                survivors *= plan.modulus(plan.used).1.density;
                plan.used += 1;
            }
        }
        plan
    }

    /// The rows of one modulus, with its tables for A and for |A|.
    #[inline(always)]
    pub fn modulus(&self, index: usize) -> (&'a Rows, &'a Fixed, &'a Fixed) {
        let rows = &self.tables.rows[index];
        (rows, &rows.fixed[usize::from(self.signed[index])], &rows.fixed[usize::from(self.unsigned[index])])
    }
}
