//! Chooses how some lanes with progressions of like length are sieved.

use super::locate::Locator;
use super::mesh::{MOST_FIRST, MOST_LAST, Mesh};
use super::patterns::{PRIMES, Pattern};
use super::rows::Fixed;
use super::small_wheel::{CLASS_MODULI, SMALL_WHEELS, SmallWheel};
use super::strides::{Rows, Strides};
use crate::sieve::LEAST_RATIO;
use crate::sieve::bits::STEP_TERMS;
use crate::sieve::lanes::Needs;
use crate::sieve::moduli::{PAIRS, pairs_for};
use crate::simd::{NARROW, Simd, Vector};
use crate::tuning::{LISTED_STEPS, SMALL_WHEEL_TURNS, SURVIVORS_IN_REGISTERS, SURVIVORS_PER_STEP};
use std::ops::Range;

/// How far some lanes are to be sieved.
#[derive(Clone)]
pub struct Reach {
    /// The largest w/a, if the lanes rise, so that it cuts the later ones short.
    pub top_multiple: Option<u128>,
    /// The whole parts of the u that are wanted. A plan needs them to end below 2^32.
    pub ratios: Range<u128>,
    /// How many times more terms survive than would in lanes of random primes.
    pub leakiness: f32,
}

pub struct SievePlan<'a> {
    pub way: Way<'a>,
    /// For the pairs of moduli that it uses.
    locators: [Locator; PAIRS],
    pairs: usize,
    pub stride: u16,
    /// The first terms, which no lane wants. The others are numbered from 0.
    pub skipped: u64,
    /// The most that any lane has left.
    pub terms: u64,
    /// No lane has more terms than 1 plus this over b, the skipped ones included.
    terms_times_b: f64,
}

pub enum Way<'a> {
    /// With the patterns of each prime for the fixed part.
    Registers([&'a Pattern; PRIMES.len()]),
    Rows(RowPlan<'a>),
}

pub struct RowPlan<'a> {
    pub mesh: Mesh<'a>,
    pub wheel: Option<&'a SmallWheel>,
    rows: &'a Rows,
    /// The signed fixed part modulo each modulus.
    fixed: [u16; NARROW],
}

impl<'a> SievePlan<'a> {
    #[inline(always)]
    pub fn new<S: Simd>(simd: S, strides: &'a Strides, fixed: i64, stride: u16, reach: Reach) -> Self {
        // The whole part of u in term t is from 3 + c·t, and below 3 + c·(t + 1).
        let [low, high] = [reach.ratios.start.min(reach.ratios.end), reach.ratios.end]
            .map(|ratio| (ratio as u64).saturating_sub(LEAST_RATIO.into()));
        let skipped = low / u64::from(stride);
        let terms = if low < high { high.div_ceil(stride.into()) - skipped } else { 0 };
        let size = fixed.unsigned_abs().into();
        let signed = strides.moduli.reduce(simd, size, 4, fixed < 0).to_array();
        let unsigned = strides.moduli.reduce(simd, size, 4, false).to_array();
        let (way, scale, pairs) = if S::REGISTER_TERMS > 0 && terms <= S::REGISTER_TERMS {
            let (scale, patterns) = strides.patterns(stride);
            let patterns = patterns.of(&signed);
            (Way::Registers(patterns), scale, pairs_in_registers(&patterns, reach.leakiness * terms as f32))
        } else {
            let plan = RowPlan::new(strides, signed, stride, terms, reach.leakiness);
            let pairs = pairs_for(plan.mesh.used);
            (Way::Rows(plan), &strides.rows(stride).0, pairs)
        };
        let mut locators = [Locator::default(); PAIRS];
        for (pair, locator) in locators[..pairs].iter_mut().enumerate() {
            *locator = scale.locator(pair, &unsigned, skipped * u64::from(stride));
        }
        // Rounded up by far more than the arithmetic can lose.
        let terms_times_b = reach.top_multiple.map_or(f64::INFINITY, |top| {
            ((top >> 32) as i64 as f64 * 2f64.powi(32) + f64::from(top as u32)) * (1.0 + 1e-9)
                / f64::from(stride)
        });
        Self { way, locators, pairs, stride, skipped, terms, terms_times_b }
    }

    #[inline(always)]
    pub fn needs(&self) -> Needs {
        Needs { pairs: self.pairs, by_classes: matches!(self.way, Way::Registers(_)) }
    }

    #[inline(always)]
    pub fn locators(&self) -> &[Locator] {
        &self.locators[..self.pairs]
    }

    #[cfg(test)]
    pub fn moduli(&self) -> Vec<u16> {
        use crate::sieve::moduli::{MODULI, Pair};
        match &self.way {
            Way::Registers(_) => (0..self.pairs).flat_map(|pair| Pair::number(pair).0).collect(),
            Way::Rows(rows) => MODULI[..rows.mesh.used].to_vec(),
        }
    }

    /// At least as many terms as the lane with this b has left.
    #[inline(always)]
    pub fn terms_of(&self, b: u64) -> u64 {
        let all = (self.terms_times_b / b as i64 as f64 + 1.0).min((self.skipped + self.terms) as i64 as f64);
        (all as u64).saturating_sub(self.skipped)
    }

    /// No lane with a larger b has a term with this number, which is not 0.
    #[inline(always)]
    pub fn largest_with_term(&self, term: u64) -> u64 {
        (self.terms_times_b / (self.skipped + term) as i64 as f64) as u64
    }
}

/// Takes pairs of moduli until few enough of some terms should survive.
#[inline(always)]
fn pairs_in_registers(patterns: &[&Pattern; PRIMES.len()], mut survivors: f32) -> usize {
    let mut pairs = 1;
    for (prime, pattern) in PRIMES.iter().zip(patterns) {
        if prime.pair == pairs && survivors > SURVIVORS_IN_REGISTERS {
            pairs += 1;
        }
        survivors *= pattern.density;
    }
    pairs
}

impl<'a> RowPlan<'a> {
    /// Takes moduli until few enough terms should survive.
    fn new(strides: &'a Strides, fixed: [u16; NARROW], stride: u16, terms: u64, leakiness: f32) -> Self {
        let wheel_primes =
            SMALL_WHEELS.iter().filter(|&&modulus| terms >= modulus * SMALL_WHEEL_TURNS).count();
        let wheel = wheel_primes.checked_sub(1).map(|index| strides.small_wheel(stride, index));
        let (_, rows) = strides.rows(stride);
        let mesh = Mesh { rows: wheel.map_or(&rows.bytes, |wheel| &wheel.term_rows), first: 0, used: 0 };
        let mut plan = Self { mesh, wheel, rows, fixed };

        // With a wheel, a step stands for the terms of the dropped classes too.
        let turns = terms / wheel.map_or(1, |wheel| wheel.modulus);
        let (mut survivors, mut used) = (leakiness * (turns.min(STEP_TERMS) << wheel_primes) as f32, 0);
        // A wheel finds its classes where the lanes stand in its moduli, however few terms are left without them.
        let fewest = if wheel.is_some() { CLASS_MODULI } else { 1 };
        while used < fewest || survivors > LISTED_STEPS && used < MOST_FIRST {
            (survivors, used) = (survivors * plan.fixed(used).density, used + 1);
        }
        let first = used;
        while survivors > SURVIVORS_PER_STEP && used < NARROW.min(first + MOST_LAST) {
            (survivors, used) = (survivors * plan.fixed(used).density, used + 1);
        }
        (plan.mesh.first, plan.mesh.used) = (first, used);
        plan
    }

    #[inline(always)]
    pub fn fixed(&self, modulus: usize) -> &'a Fixed {
        &self.rows.fixed[modulus][usize::from(self.fixed[modulus])]
    }
}
