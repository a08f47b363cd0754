//! The lanes of a block, as a structure of arrays.
//!
//! A lane is a number b coprime to 6 and one cube root modulo it. It is held as B = ±b ≡ 1 (mod 3), so that
//! the rule for D = A·B does not depend on the lane. Its residues modulo the sieve's moduli are worked out
//! when they are first needed, and then serve every fixed part.

mod batch;
mod crt;
mod gather;
mod progressions;
mod residues;
mod shelves;

pub use batch::{Batch, Classes};
pub use crt::{Inverses, row};
pub use gather::Gathered;
pub use progressions::{Column, Goal, MOST_LIMBS, Progressions};
pub use shelves::{SHELVES, Shelves, shelf_of};

use super::LEAST_RATIO;
use super::moduli::{PAIRS, Pair};
use super::progression::Progression;
use super::short::REGISTER_PAIRS;
use crate::roots::Lane;
use crate::simd::{Simd, WIDEST, stage};
use cubes_numbers::modular::bit_length;
use residues::{Limbs, Reducer, Residues};
use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

/// One value for each pair of moduli, and each lane.
type Columns = [Vec<u16>; PAIRS];

/// For each pair. They are the same for every search.
static REDUCERS: LazyLock<[Reducer; PAIRS]> =
    LazyLock::new(|| std::array::from_fn(|pair| Reducer::new(Pair::number(pair))));

/// What a sieve reads of the lanes.
#[derive(Clone, Copy, Default)]
pub struct Needs {
    /// So many of the first.
    pub pairs: usize,
    /// Whether it tells one B³ from another by its classes, and not by its residues.
    pub by_classes: bool,
}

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
    /// The two ways to tell B³, as in [`Residues`].
    cubes: Columns,
    classes: Columns,
    /// 1 where the root is not 0.
    nonzero: Vec<u16>,
    /// How many columns of residues are fresh, if the rest is.
    prepared: Option<usize>,
}

/// What depends on the sign of the fixed part.
#[derive(Default)]
struct Side {
    /// The r of the progression, with the sign of B, and its lowest limb.
    starts: Vec<i64>,
    low_starts: Vec<u16>,
    /// r/b, as in [`Residues`].
    ratios: Columns,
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
    /// Its cubes or its classes.
    kinds: &'a Columns,
}

impl Lanes {
    fn new(class: i64, is_hunt: bool) -> Self {
        Self { class, shelves: is_hunt.then(Shelves::default), ..Self::default() }
    }

    fn clear(&mut self, leakiness: f32) {
        (self.leakiness, self.prepared) = (leakiness, None);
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
    pub fn chunk(&self, fixed: i64, places: Range<usize>, needs: Needs) -> Chunk<'_> {
        let (low_signed, side) = (self.signed_limbs.lowest(), &self.sides[usize::from(fixed > 0)]);
        let (count, largest) = (places.len(), self.b(self.lanes.len() - 1));
        let kinds = if needs.by_classes { &self.classes } else { &self.cubes };
        Chunk { fixed, count, start: places.start, largest, signed: &self.signed, low_signed, side, kinds }
    }

    #[inline(always)]
    pub fn prepare<S: Simd>(&mut self, simd: S, needs: Needs) {
        if self.prepared < Some(needs.pairs) {
            simd.run(
                stage::Lanes,
                #[inline(always)]
                || {
                    if self.prepared.is_none() {
                        self.finish(simd);
                    }
                    for pair in self.prepared.replace(needs.pairs).unwrap_or(0)..needs.pairs {
                        self.reduce(simd, pair);
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn reduce<S: Simd>(&mut self, simd: S, pair: usize) {
        fn sized(column: &mut Vec<u16>, length: usize) -> &mut [u16] {
            column.resize(length, 0);
            column
        }
        let length = self.signed.len();
        let has_classes = S::REGISTER_TERMS > 0 && pair < REGISTER_PAIRS;
        let out = Residues {
            ratios: self.sides.each_mut().map(|side| sized(&mut side.ratios[pair], length)),
            cubes: sized(&mut self.cubes[pair], length),
            classes: has_classes.then(|| sized(&mut self.classes[pair], length)),
        };
        REDUCERS[pair].reduce(simd, [&self.signed_limbs, &self.start_limbs], &self.nonzero, out);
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

    /// For one pair, in whole vectors.
    #[inline(always)]
    pub fn ratios<S: Simd>(&self, pair: usize) -> &'a [u16] {
        self.of(&self.side.ratios[pair], S::LANES)
    }

    /// Likewise the cubes or the classes, whichever the sieve needs.
    #[inline(always)]
    pub fn kinds<S: Simd>(&self, pair: usize) -> &'a [u16] {
        self.of(&self.kinds[pair], S::LANES)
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
        let (sum, first) = self.term(progressions, lane, 0);
        Progression::new(sum, first, stride)
    }

    /// One lane's D, and the w whose ratio is so much above that of its first term.
    #[inline(always)]
    pub fn term(&self, progressions: &Progressions, lane: usize, ratios: u64) -> (i64, u128) {
        let sum = self.fixed * self.signed[self.start + lane];
        let below =
            u128::from(self.start(lane).unsigned_abs()) + u128::from(self.b(lane)) * progressions.j(lane);
        (sum, below + u128::from(sum.unsigned_abs()) * u128::from(u64::from(LEAST_RATIO) + ratios))
    }

    #[inline(always)]
    fn start(&self, lane: usize) -> i64 {
        self.side.starts[self.start + lane]
    }
}
