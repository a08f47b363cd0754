//! Wheels that are the same for every d, so that their rows are made only once.
//!
//! A wheel of modulus W splits the terms as t = t₀ + W·n. The primes of W see only the class t₀, so they are
//! tested once for each class. The other primes sieve the classes that are left, in rows for the stride c·W.

use super::rows::{AllRows, write_rows};
use super::steps::Place;
use crate::sieve::fractions::Moduli;
use crate::sieve::lanes::MODULI;
use crate::simd::{Simd, Vector};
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

    /// Visits the same terms as [`Place::each_survivor`], in another order, and a few past `terms`.
    #[inline(always)]
    pub fn each_survivor<S: Simd>(
        &self,
        simd: S,
        start: Place<S>,
        used: usize,
        terms: u64,
        mut visit: impl FnMut(u64),
    ) {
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
