//! The lanes of a block, as a structure of arrays.
//!
//! A lane is a number b coprime to 6 and one cube root modulo it. It is held as B = ±b ≡ 1 (mod 3), so that
//! the rule for D = A·B does not depend on the lane. Its residues modulo the sieve's moduli are worked out
//! when they are first needed, and then serve every fixed part.

use super::fractions::{Factor, half_step};
use super::rows::{RowTables, lane_modulus};
use super::{Congruences, SieveTables};
use crate::roots::Lane;
use crate::simd::{NARROW, Simd, Vector};
use bytemuck::{cast_slice, cast_slice_mut};
use std::ops::{Range, RangeInclusive};

/// The lanes of one batch, sorted into the classes that the congruences tell apart.
pub struct Batch {
    pub(super) classes: Vec<Lanes>,
    class_modulus: u8,
    /// Scratch memory: B, the first start and the class of each lane.
    signed: Vec<i64>,
    starts: Vec<i64>,
    keys: Vec<u8>,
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
    pub residues: [Residues; NARROW + 1],
    prepared: [bool; NARROW + 1],
}

/// The lanes modulo one small modulus. Stale until prepared.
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
        assert!([6, 12, 54, 108].contains(&modulus));
        let classes = (1..modulus).step_by(6).map(|class| Lanes { class, ..Lanes::default() }).collect();
        Self {
            classes,
            class_modulus: modulus as u8,
            signed: Vec::new(),
            starts: Vec::new(),
            keys: Vec::new(),
        }
    }

    /// Replaces the lanes with these, which must be in rising order.
    pub fn fill<S: Simd>(&mut self, simd: S, leakiness: f32, lanes: &[Lane]) {
        simd.run(
            #[inline(always)]
            || {
                self.give_signs(lanes);
                for class in &mut self.classes {
                    let key = class_key(class.class as u32, class.class as u32, self.class_modulus);
                    class.leakiness = leakiness;
                    class.take(simd, &self.keys, key, [&self.signed, &self.starts]);
                    class.finish(simd);
                }
            },
        );
    }

    /// Written so that the compiler can use vectors, which divide only 32-bit numbers.
    #[inline(always)]
    fn give_signs(&mut self, lanes: &[Lane]) {
        self.signed.resize(lanes.len(), 0);
        self.starts.resize(lanes.len(), 0);
        self.keys.resize(lanes.len(), 0);
        let columns = self.signed.iter_mut().zip(&mut self.starts).zip(&mut self.keys);
        for (lane, ((signed, start), key)) in lanes.iter().zip(columns) {
            // 2^18 ≡ 1 (mod 27).
            let (b, root, low_18) = (lane.modulus as i64, lane.root as i64, (1 << 18) - 1);
            let folded = ((b & low_18) + (b >> 18 & low_18) + (b >> 36)) as u32;
            let negative = folded % 3 == 2;
            *signed = if negative { -b } else { b };
            *start = root - if negative & (root != 0) { b } else { 0 };
            let modulo_27 = if negative { (27 << 24) - folded } else { folded };
            *key = class_key(*signed as u32, modulo_27, self.class_modulus);
        }
    }
}

/// Names a class, given numbers that are congruent to B modulo 4 and modulo 27.
#[inline(always)]
fn class_key(modulo_4: u32, modulo_27: u32, class_modulus: u8) -> u8 {
    let twos = if class_modulus.is_multiple_of(4) { modulo_4 % 4 } else { 0 };
    let threes = if class_modulus.is_multiple_of(27) { modulo_27 % 27 } else { 0 };
    (twos + 4 * threes) as u8
}

impl Lanes {
    /// Keeps the lanes with this key, and pads them.
    #[inline(always)]
    fn take<S: Simd>(&mut self, simd: S, keys: &[u8], key: u8, [signed, starts]: [&[i64]; 2]) {
        self.count = keys.iter().map(|&other| u32::from(other == key)).sum::<u32>() as usize;
        for (all, kept, padding) in [(signed, &mut self.signed, 1), (starts, &mut self.starts[0], 0)] {
            kept.resize(self.count.next_multiple_of(S::LANES) + S::LANES, padding);
            simd.select(keys, key, cast_slice(all), cast_slice_mut(kept));
            kept[self.count..].fill(padding);
        }
    }

    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S) {
        let [for_negative, for_positive] = &mut self.starts;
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
        self.prepared = [false; _];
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
        if !std::mem::replace(&mut self.prepared[index], true) {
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
        for at in (0..padded).step_by(S::LANES) {
            sum_limbs(simd, start, ones, &self.signed_limbs, at).mul_high(modulus).store(&mut cubes[at..]);
        }
        simd.look_up(&tables.inverses_and_cubes[index], cubes);
        for at in (0..padded).step_by(S::LANES) {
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
    for (values, limbs) in values.chunks_exact(S::LANES).zip(limbs.chunks_exact_mut(S::LANES)) {
        simd.limb(cast_slice(values), limb).xor(bias).store(limbs);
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
