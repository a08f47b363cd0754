//! Wheels that are the same for every d, so that their rows are made only once.
//!
//! A wheel of modulus W splits the terms as t = t₀ + W·n. The primes of W see only the class t₀, so they are
//! tested once for each class. The other primes sieve the classes that are left, in rows for the stride c·W.

use super::rows::{AllRows, Places, ROW_MASK, advanced, word, write_rows};
use crate::sieve::bits::STEP_BYTES;
use crate::sieve::fractions::Moduli;
use crate::sieve::moduli::MODULI;
use crate::simd::{NARROW, Simd, Vector, Width};
use crate::tuning::CHUNK_LANES;
use cubes_numbers::modular::partial_inverse;

/// Each has one more prime than the last, which drops about half of the classes.
pub const SMALL_WHEELS: [u64; 4] = [7, 7 * 5, 7 * 5 * 13, 7 * 5 * 13 * 11];
/// Those primes all divide one of this many first moduli.
pub const CLASS_MODULI: usize = 3;

pub struct SmallWheel {
    pub modulus: u64,
    /// Rows over t, with only the primes of the wheel.
    class_rows: Box<AllRows>,
    /// Rows over n, with only the others.
    pub term_rows: Box<AllRows>,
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

    /// Visits each class that is left, and its first term's bytes in the rows over n. `start` has the bytes
    /// of the progression's first term.
    #[inline(always)]
    pub fn each_class<S: Simd>(&self, simd: S, start: &Place, mut visit: impl FnMut(u16, Place)) {
        let narrow = simd.narrow();
        let rows = narrow.load(start).and(narrow.splat(ROW_MASK));
        let first_bits = narrow.load(start).sub(rows).mul_low(narrow.splat(8));
        for skipped in (0..self.modulus as u16).step_by(64) {
            let mut classes = u64::MAX >> (u64::from(skipped) + 64).saturating_sub(self.modulus);
            for modulus in 0..CLASS_MODULI {
                let offset = ((start[modulus] & !ROW_MASK) + skipped / 8) % MODULI[modulus];
                classes &= word(&self.class_rows[modulus], (start[modulus] & ROW_MASK | offset).into());
            }
            while classes != 0 {
                let class = skipped + classes.trailing_zeros() as u16;
                let offsets = self.turn.reduce_each(simd, first_bits.add(narrow.splat(class)));
                visit(class, rows.add(offsets).to_array());
                classes &= classes - 1;
            }
        }
    }
}

/// One progression's byte in the rows of every modulus.
pub type Place = [u16; NARROW];

/// The bytes from one step to the next.
const ADVANCE: [u16; NARROW] = {
    let (mut advance, mut at) = (MODULI, 0);
    while at < NARROW {
        (advance[at], at) = (STEP_BYTES as u16 % MODULI[at], at + 1);
    }
    advance
};

impl Places for [Place; CHUNK_LANES] {
    #[inline(always)]
    fn index(&self, lane: usize, modulus: usize) -> usize {
        self[lane][modulus].into()
    }

    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, _: usize, count: usize) {
        let simd = simd.narrow();
        for place in &mut self[..count] {
            advanced(simd, simd.load(place), simd.load(&ADVANCE), simd.load(&MODULI)).store(place);
        }
    }
}
