//! Wheels that are the same for every d, so that their rows are made only once.
//!
//! A wheel of modulus W splits the terms as t = t₀ + W·n. The primes of W see only the class t₀, so they are
//! tested once for each class. The other primes sieve the classes that are left, in rows for the stride c·W.

use super::rows::ROW_MASK;
use super::rows::{AllRows, write_rows};
use crate::sieve::bits::{STEP_BYTES, STEP_TERMS, Survivors};
use crate::sieve::fractions::Moduli;
use crate::sieve::lanes::MODULI;
use crate::simd::{NARROW, NarrowVector, Simd, Vector};
use cubes_numbers::modular::partial_inverse;

/// Each has one more prime than the last, which drops about half of the classes.
pub const SMALL_WHEELS: [u64; 4] = [7, 7 * 5, 7 * 5 * 13, 7 * 5 * 13 * 11];
/// Those primes all divide one of this many first moduli.
pub const CLASS_MODULI: usize = 4;

pub struct SmallWheel {
    modulus: u64,
    /// Rows over t, with only the primes of the wheel.
    class_rows: Box<AllRows>,
    /// Rows over n, with only the others.
    term_rows: Box<AllRows>,
    /// 1/8W, which turns a bit of the first rows into a byte of the second.
    turn: Moduli<1>,
}

impl SmallWheel {
    pub fn new(k: u64, stride: u64, modulus: u64) -> Self {
        let [mut class_rows, mut term_rows]: [Box<AllRows>; 2] = [(); 2].map(|()| bytemuck::zeroed_box());
        for (q, rows) in MODULI.into_iter().zip(&mut class_rows[..CLASS_MODULI]) {
            write_rows(k, q.into(), stride, |p| modulus.is_multiple_of(p), rows);
        }
        for (q, rows) in MODULI.into_iter().zip(term_rows.iter_mut()) {
            write_rows(k, q.into(), stride * modulus, |p| !modulus.is_multiple_of(p), rows);
        }
        let turn = Moduli::new(MODULI, MODULI.map(|q| partial_inverse(8 * modulus, q.into())));
        Self { modulus, class_rows, term_rows, turn }
    }

    /// Visits the terms that the first `used` moduli allow, in no order, up to a few past `terms`. `start` is
    /// the first term's byte in the rows of each modulus.
    #[inline(always)]
    pub fn each_survivor<S: Simd>(
        &self,
        simd: S,
        start: &[u16; NARROW],
        used: usize,
        terms: u64,
        mut visit: impl FnMut(u64),
    ) {
        let start = Place::new(simd, start);
        let first_bits = start.offsets.mul_low(simd.narrow().splat(8));
        let per_class = terms.div_ceil(self.modulus);
        start.each_survivor(
            simd,
            &self.class_rows,
            CLASS_MODULI,
            self.modulus,
            #[inline(always)]
            |class| {
                let offsets = self.turn.reduce_each(simd, first_bits.add(simd.narrow().splat(class as u16)));
                let place = Place { offsets, ..start };
                place.each_survivor(
                    simd,
                    &self.term_rows,
                    used,
                    per_class,
                    #[inline(always)]
                    |n| visit(class + self.modulus * n),
                );
            },
        );
    }
}

/// The bytes from one step to the next.
const ADVANCE: [u16; NARROW] = {
    let (mut advance, mut at) = (MODULI, 0);
    while at < NARROW {
        (advance[at], at) = (STEP_BYTES as u16 % MODULI[at], at + 1);
    }
    advance
};

/// Where a progression starts in the rows of every modulus.
#[derive(Clone, Copy)]
struct Place<S: Simd> {
    /// The first byte of each row, and the offset from it.
    rows: NarrowVector<S>,
    offsets: NarrowVector<S>,
}

impl<S: Simd> Place<S> {
    #[inline(always)]
    fn new(simd: S, indices: &[u16; NARROW]) -> Self {
        let indices = simd.narrow().load(indices);
        let rows = indices.and(simd.narrow().splat(ROW_MASK));
        Self { rows, offsets: indices.sub(rows) }
    }

    /// Visits the terms below `terms` that the first `used` moduli allow.
    #[inline(always)]
    fn each_survivor(self, simd: S, rows: &AllRows, used: usize, terms: u64, mut visit: impl FnMut(u64)) {
        let moduli = simd.narrow().load(&MODULI);
        let advance = simd.narrow().load(&ADVANCE);
        let (mut offsets, mut skipped) = (self.offsets, 0);
        while skipped < terms {
            // Through memory, since loading each index is cheaper than extracting it.
            let indices = self.rows.add(offsets).to_array();
            let indices = std::hint::black_box(&indices);
            let survivors = and_step::<S, 8>(simd, rows, used, |modulus| indices[modulus]);
            survivors.each_below(
                terms - skipped,
                #[inline(always)]
                |term| visit(skipped + term),
            );
            offsets = offsets.add(advance);
            offsets = offsets.min(offsets.sub(moduli));
            skipped += STEP_TERMS;
        }
    }
}

/// ANDs a run from the rows of each of the first moduli, which are even in number.
#[inline(always)]
fn and_step<S: Simd, const WORDS: usize>(
    simd: S,
    rows: &AllRows,
    used: usize,
    index: impl Fn(usize) -> u16,
) -> Survivors<S, WORDS> {
    let mut survivors = Survivors::all(simd);
    for pair in 0..NARROW / 2 {
        if 2 * pair == used {
            break;
        }
        for modulus in 2 * pair..2 * pair + 2 {
            survivors.and(&rows[modulus][usize::from(index(modulus))..]);
        }
    }
    survivors
}
