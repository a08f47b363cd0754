//! The lanes of a block, as a structure of arrays.
//!
//! A lane is a number b coprime to 6 and one cube root modulo it. It is held as B = ±b ≡ 1 (mod 3), so that
//! the rule for D = A·B does not depend on the lane. Its residues modulo the sieve's moduli are worked out
//! when they are first needed, and then serve every fixed part.

mod batch;
mod crt;
mod gather;
mod limbs;
mod shelves;

pub use batch::{Batch, Classes};
pub use crt::{Column, Inverses, Progressions, row};
pub use gather::Gathered;
pub use shelves::{SHELVES, Shelves, shelf_of};

use super::fractions::half_step;
use super::progression::Progression;
use crate::roots::Lane;
use crate::simd::{NARROW, Simd, SmallTable, Vector, WIDEST, stage};
use cubes_numbers::modular::{bit_length, partial_inverse};
use limbs::{Limbs, Modulus};
use std::ops::{Range, RangeInclusive};

/// The short sieve's moduli, most selective first. Up to 143, its fractions are exact. A prime above 73 would
/// drop witnesses.
pub const MODULI: [u16; NARROW] = [119, 95, 143, 31, 37, 23, 43, 29, 41, 61, 47, 67, 53, 59, 73, 71];

/// Lanes have a column of residues for a multiple of every stride, and then one for each of [`MODULI`].
const COLUMNS: usize = 1 + NARROW;

/// Each column's modulus, with a table of the inverse and the cube of each residue, in its low and high byte.
pub struct LaneTables([Modulus; COLUMNS]);

/// Lanes of one class, numbered in rising order of b.
///
/// A lane's *place* in the prepared arrays is its number, unless it is on a shelf. Each of those arrays ends in
/// padding, so that a vector fits at any place.
#[derive(Default)]
pub struct Lanes {
    /// One B of the class.
    pub class: i64,
    /// How many times more terms survive than would if every b were coprime to the sieve's moduli.
    pub leakiness: f32,
    lanes: Vec<Lane>,
    pub shelves: Option<Shelves>,
    signed: Vec<i64>,
    signed_limbs: Limbs,
    /// For negative A, and for positive A.
    sides: [Side; 2],
    /// Of the first side's starts.
    start_limbs: Limbs,
    /// 1 where the root is not 0.
    nonzero: Vec<u16>,
    /// How many columns of residues are fresh.
    prepared: usize,
}

/// What depends on the sign of the fixed part.
#[derive(Default)]
struct Side {
    /// The r of the progression, with the sign of B, and its lowest limb.
    starts: Vec<i64>,
    low_starts: Vec<u16>,
    /// B³ in the high byte, and in the low byte r/b, which is at most one more than the modulus.
    residues: [Vec<u16>; COLUMNS],
}

/// The lanes that are sieved together, and the signed fixed part that goes with them.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub fixed: i64,
    pub count: usize,
    start: usize,
    /// No lane has a larger b.
    largest: u64,
    signed: &'a [i64],
    low_signed: &'a [u16],
    side: &'a Side,
}

impl LaneTables {
    pub fn new(stride_multiple: u16) -> Self {
        Self(std::array::from_fn(|column| {
            let q = if column == 0 { stride_multiple } else { MODULI[column - 1] };
            let entry = |n: u64| (partial_inverse(n, q.into()) | (n.pow(3) % u64::from(q)) << 8) as u16;
            Modulus::new(q, SmallTable::new((0..q.into()).map(entry)))
        }))
    }
}

impl Lanes {
    fn new(class: i64, is_hunt: bool) -> Self {
        Self { class, shelves: is_hunt.then(Shelves::default), ..Self::default() }
    }

    fn clear(&mut self, leakiness: f32) {
        (self.leakiness, self.prepared) = (leakiness, 0);
        self.lanes.clear();
    }

    /// Pads the lanes, and works out what does not depend on a modulus.
    #[inline(always)]
    fn finish<S: Simd>(&mut self, simd: S) {
        let ([negative, positive], count) = (&mut self.sides, self.lanes.len());
        let placed = self.shelves.as_ref().map_or(&self.lanes, |shelves| &shelves.lanes);
        self.signed.clear();
        self.signed.extend(placed.iter().map(|lane| signed(lane.modulus)));
        negative.starts.clear();
        // The root, less b if B is negative and the root is not 0.
        let start = |(lane, &b): (&Lane, &i64)| lane.root as i64 + if lane.root == 0 { 0 } else { b.min(0) };
        negative.starts.extend(placed.iter().zip(&self.signed).map(start));
        let padded = count.next_multiple_of(WIDEST) + WIDEST;
        self.signed.resize(padded, 1);
        negative.starts.resize(padded, 0);
        positive.starts.clear();
        positive
            .starts
            .extend(negative.starts.iter().zip(&self.signed).map(|(&r, &b)| if r == 0 { 0 } else { b - r }));
        self.nonzero.clear();
        self.nonzero.extend(negative.starts.iter().map(|&r| u16::from(r != 0)));

        let bits = bit_length(self.lanes[count - 1].modulus);
        self.signed_limbs.split(simd, &self.signed, bits);
        self.start_limbs.split(simd, &negative.starts, bits);
        negative.low_starts.clear();
        negative.low_starts.extend_from_slice(self.start_limbs.lowest());
        let mirrored = self.signed_limbs.lowest().iter().zip(&negative.low_starts).zip(&self.nonzero);
        positive.low_starts.clear();
        positive.low_starts.extend(mirrored.map(|((b, &r), nonzero)| (b * nonzero).wrapping_sub(r)));
    }

    pub fn is_empty(&self) -> bool {
        self.lanes.is_empty()
    }

    pub fn b(&self, lane: usize) -> u64 {
        self.lanes[lane].modulus
    }

    /// The lanes whose b is in a range.
    pub fn between(&self, sizes: RangeInclusive<u64>) -> Range<usize> {
        let start = self.first_above(sizes.start().saturating_sub(1), 0..self.lanes.len());
        start..self.first_above(*sizes.end(), start..self.lanes.len())
    }

    /// The first of some lanes with b above `size`, or their end.
    pub fn first_above(&self, size: u64, among: Range<usize>) -> usize {
        match &self.lanes[among.clone()] {
            [first, ..] if first.modulus > size => among.start,
            [.., last] if last.modulus <= size => among.end,
            lanes => among.start + lanes.partition_point(|lane| lane.modulus <= size),
        }
    }

    /// The lanes must be prepared.
    #[inline(always)]
    pub fn chunk(&self, fixed: i64, places: Range<usize>) -> Chunk<'_> {
        let (low_signed, side) = (self.signed_limbs.lowest(), &self.sides[usize::from(fixed > 0)]);
        let (count, largest) = (places.len(), self.b(self.lanes.len() - 1));
        Chunk { fixed, count, start: places.start, largest, signed: &self.signed, low_signed, side }
    }

    /// Makes sure of the residues for the stride, and for the first `used` moduli.
    #[inline(always)]
    pub fn prepare<S: Simd>(&mut self, simd: S, tables: &LaneTables, used: usize) {
        while self.prepared <= used {
            simd.run(
                stage::Lanes,
                #[inline(always)]
                || {
                    if self.prepared == 0 {
                        self.finish(simd);
                    }
                    self.reduce(simd, &tables.0[self.prepared]);
                },
            );
            self.prepared += 1;
        }
    }

    #[inline(always)]
    fn reduce<S: Simd>(&mut self, simd: S, modulus: &Modulus) {
        let [negative, positive] = &mut self.sides;
        let (first, second) = (&mut negative.residues[self.prepared], &mut positive.residues[self.prepared]);
        self.signed_limbs.look_up(simd, modulus, first);
        self.start_limbs.reduce(simd, modulus, second);
        let (q, low_byte) = (simd.splat(modulus.q), simd.splat(0xff));
        let (one, half_step) = (modulus.ones[0].splat(simd), simd.splat(half_step(modulus.q)));
        let columns = first.chunks_exact_mut(S::LANES).zip(second.chunks_exact_mut(S::LANES));
        for ((first, second), nonzero) in columns.zip(self.nonzero.chunks_exact(S::LANES)) {
            let inverse = simd.load(first).and(low_byte);
            let cube = simd.load(first).sub(inverse);
            let ratio = one.of_limb(simd.load(second).mul_low(inverse)).add(half_step).mul_high(q);
            cube.add(ratio).store(first);
            cube.add(simd.load(nonzero)).add(q).sub(ratio).store(second);
        }
    }
}

/// B for a b that is coprime to 3. In 32 bits the compiler can do several at once.
#[inline(always)]
fn signed(b: u64) -> i64 {
    let alike = (b >> 44) as u32 + (b >> 22) as u32 % (1 << 22) + b as u32 % (1 << 22);
    if (alike + 2).is_multiple_of(3) { b as i64 } else { -(b as i64) }
}

impl<'a> Chunk<'a> {
    /// The chunk's part of one of the lanes' arrays, up to a multiple of `width`.
    #[inline(always)]
    fn of<T>(&self, values: &'a [T], width: usize) -> &'a [T] {
        &values[self.start..][..self.count.next_multiple_of(width)]
    }

    /// For one of [`MODULI`], in whole vectors.
    #[inline(always)]
    pub fn residues<S: Simd>(&self, index: usize) -> &'a [u16] {
        self.of(&self.side.residues[1 + index], S::LANES)
    }

    #[inline(always)]
    pub fn b(&self, lane: usize) -> u64 {
        self.signed[self.start + lane].unsigned_abs()
    }

    /// How many of its lanes have a b up to this. They must rise, unless that is all of them.
    #[inline(always)]
    pub fn lanes_up_to(&self, b: u64) -> usize {
        self.of(self.signed, 1).partition_point(|signed| signed.unsigned_abs() <= b)
    }

    #[inline(always)]
    pub fn progression(&self, progressions: &Progressions, lane: usize, stride: u16) -> Progression {
        let (signed, start) = (self.signed[self.start + lane], self.side.starts[self.start + lane]);
        let first = progressions.first(lane, self.fixed.unsigned_abs(), signed, start);
        Progression::new(self.fixed * signed, first, stride)
    }
}
