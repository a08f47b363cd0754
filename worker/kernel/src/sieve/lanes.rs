//! The lanes of a block, as a structure of arrays.
//!
//! A lane is a number b coprime to 6 and one cube root modulo it. It is held as B = ±b ≡ 1 (mod 3), so that
//! the rule for D = A·B does not depend on the lane. Its residues modulo the sieve's moduli are worked out
//! when they are first needed, and then serve every fixed part.

use super::fractions::{Factor, half_step};
use super::rows::{RowTables, lane_modulus};
use super::{Congruences, SieveTables};
use crate::simd::{LANES, Simd, Vector};
use std::ops::{Range, RangeInclusive};

/// The lanes of one batch, sorted into the classes that the congruences tell apart.
pub struct Batch {
    pub(super) classes: Vec<Lanes>,
    class_modulus: u64,
    /// For each b modulo that, the index of its class.
    class_of: Vec<u8>,
}

/// Lanes of one class, in rising order of b. Each array ends in padding, so that a vector fits at any lane.
#[derive(Default)]
pub struct Lanes {
    /// B modulo the class modulus.
    pub class: i64,
    /// How many times more terms survive than would if every b were coprime to the sieve's moduli.
    pub leakiness: f32,
    count: usize,
    pub signed: Vec<i64>,
    /// The r of the progression, with the sign of B: for negative A, and for positive A.
    pub starts: [Vec<i64>; 2],
    /// The 16-bit limbs of `signed` + 2^63, and of `starts[0]` + 2^63.
    pub signed_limbs: [Vec<u16>; 4],
    start_limbs: [Vec<u16>; 4],
    /// The lowest limb of each of `starts`.
    pub low_starts: [Vec<u16>; 2],
    /// 1 where the root is not 0.
    nonzero: Vec<u16>,
    pub residues: [Residues; LANES + 1],
}

/// The lanes modulo one small modulus. Empty until prepared.
#[derive(Default)]
pub struct Residues {
    /// B³.
    pub cubes: Vec<u16>,
    /// r/b for each of the two starts, at most one more than the modulus.
    pub ratios: [Vec<u16>; 2],
}

impl Batch {
    pub fn new(congruences: &Congruences) -> Self {
        let modulus = congruences.class_modulus;
        let classes = (1..modulus).step_by(6).map(|class| Lanes { class, ..Lanes::default() }).collect();
        let class_of =
            (0..modulus).map(|b| if b % 6 == 1 { b / 6 } else { (modulus - b) / 6 } as u8).collect();
        Self { classes, class_modulus: modulus as u64, class_of }
    }

    /// Replaces the lanes with these pairs (b, root), which must be in rising order of b.
    pub fn fill<S: Simd>(&mut self, simd: S, leakiness: f32, pairs: impl Iterator<Item = (u64, u64)>) {
        for lanes in &mut self.classes {
            lanes.leakiness = leakiness;
            lanes.signed.clear();
            lanes.starts[0].clear();
        }
        debug_assert!(108_u64.is_multiple_of(self.class_modulus));
        let class_of: [u8; 108] = std::array::from_fn(|b| self.class_of[b % self.class_modulus as usize]);
        for (b, root) in pairs {
            let lanes = &mut self.classes[usize::from(class_of[(b % 108) as usize])];
            let (b, root, negative) = (b as i64, root as i64, b % 3 == 2);
            lanes.signed.push(std::hint::select_unpredictable(negative, -b, b));
            lanes.starts[0].push(root - (b & -i64::from(negative & (root != 0))));
        }
        for lanes in &mut self.classes {
            simd.run(
                #[inline(always)]
                || lanes.finish(simd),
            );
        }
    }
}

impl Lanes {
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S) {
        self.count = self.signed.len();
        let padded = self.count.next_multiple_of(LANES) + LANES;
        self.signed.resize(padded, 1);
        let [for_negative, for_positive] = &mut self.starts;
        for_negative.resize(padded, 0);
        for_positive.clear();
        for_positive
            .extend(for_negative.iter().zip(&self.signed).map(|(&r, &b)| if r == 0 { 0 } else { b - r }));
        self.nonzero.clear();
        self.nonzero.extend(for_negative.iter().map(|&r| u16::from(r != 0)));
        for limb in 0..4 {
            split_limb(simd, &self.signed, limb, &mut self.signed_limbs[limb]);
            split_limb(simd, for_negative, limb, &mut self.start_limbs[limb]);
        }
        for side in 0..2 {
            split_limb(simd, &self.starts[side], 0, &mut self.low_starts[side]);
        }
        self.residues.iter_mut().for_each(|residues| residues.cubes.clear());
    }

    pub fn b(&self, lane: usize) -> u64 {
        self.signed[lane].unsigned_abs()
    }

    /// The lanes whose b is in a range.
    pub fn between(&self, sizes: RangeInclusive<u64>) -> Range<usize> {
        let start = self.first_above(sizes.start().saturating_sub(1), 0..self.count);
        start..self.first_above(*sizes.end(), start..self.count)
    }

    /// The first of some lanes with b above `size`, or their end.
    pub fn first_above(&self, size: u64, among: Range<usize>) -> usize {
        match &self.signed[among.clone()] {
            [first, ..] if first.unsigned_abs() > size => among.start,
            [.., last] if last.unsigned_abs() <= size => among.end,
            lanes => among.start + lanes.partition_point(|b| b.unsigned_abs() <= size),
        }
    }

    /// Makes sure of `residues[index]`.
    #[inline(always)]
    pub fn prepare<S: Simd>(&mut self, simd: S, tables: &SieveTables, index: usize) {
        if self.residues[index].cubes.is_empty() {
            simd.run(
                #[inline(always)]
                || self.reduce(simd, &tables.rows, index),
            );
        }
    }

    #[inline(always)]
    fn reduce<S: Simd>(&mut self, simd: S, tables: &RowTables, index: usize) {
        let (q, padded) = (lane_modulus(index), self.signed.len());
        let Residues { cubes, ratios: [ratios, mirrored] } = &mut self.residues[index];
        for array in [&mut *cubes, ratios, mirrored] {
            array.resize(padded, 0);
        }
        let (ones, modulus) = (&tables.ones[index], simd.splat(q));
        let start = simd.splat(half_step(q).wrapping_sub(ones[3].of_constant(1 << 15)));
        for at in (0..padded).step_by(LANES) {
            sum_limbs(simd, start, ones, &self.signed_limbs, at).mul_high(modulus).store(&mut cubes[at..]);
        }
        let table = &tables.inverses_and_cubes[index];
        for entry in cubes.iter_mut() {
            *entry = u16::from_le_bytes(table[usize::from(*entry as u8)]);
        }
        for at in (0..padded).step_by(LANES) {
            let looked_up = simd.load(&cubes[at..]);
            let root = sum_limbs(simd, start, ones, &self.start_limbs, at).mul_high(modulus);
            let product = root.mul_low(looked_up.and(simd.splat(0xff)));
            let ratio = ones[0].of_limb(simd, product).add(simd.splat(half_step(q))).mul_high(modulus);
            ratio.store(&mut ratios[at..]);
            simd.load(&self.nonzero[at..]).add(modulus).sub(ratio).store(&mut mirrored[at..]);
            looked_up.mul_high(simd.splat(1 << 8)).store(&mut cubes[at..]);
        }
    }
}

#[inline(always)]
fn split_limb<S: Simd>(simd: S, values: &[i64], limb: usize, limbs: &mut Vec<u16>) {
    limbs.resize(values.len(), 0);
    let bias = simd.splat(if limb == 3 { 1 << 15 } else { 0 });
    for (values, limbs) in values.chunks_exact(LANES).zip(limbs.chunks_exact_mut(LANES)) {
        simd.limb(bytemuck::cast_slice(values), limb).xor(bias).store(limbs);
    }
}

#[inline(always)]
fn sum_limbs<S: Simd>(
    simd: S,
    start: S::Vector,
    factors: &[Factor; 4],
    limbs: &[Vec<u16>; 4],
    at: usize,
) -> S::Vector {
    let mut sum = start;
    for limb in 0..4 {
        sum = sum.add(factors[limb].of_limb(simd, simd.load(&limbs[limb][at..])));
    }
    sum
}
