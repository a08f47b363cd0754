//! Sieves one lane along its rows, 512 terms a step.

use super::rows::{AllRows, ROW_MASK};
use crate::sieve::bits::{STEP_BYTES, STEP_TERMS, Survivors};
use crate::sieve::lanes::MODULI;
use crate::simd::{NARROW, NarrowVector, Simd, Vector};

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
pub struct Place<S: Simd> {
    /// The first byte of each row, and the offset from it.
    pub rows: NarrowVector<S>,
    pub offsets: NarrowVector<S>,
}

impl<S: Simd> Place<S> {
    #[inline(always)]
    pub fn new(simd: S, indices: &[u16; NARROW]) -> Self {
        let indices = simd.narrow().load(indices);
        let rows = indices.and(simd.narrow().splat(ROW_MASK));
        Self { rows, offsets: indices.sub(rows) }
    }

    /// Visits the terms below `terms` that the first `used` moduli allow.
    #[inline(always)]
    pub fn each_survivor(self, simd: S, rows: &AllRows, used: usize, terms: u64, mut visit: impl FnMut(u64)) {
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
pub fn and_step<S: Simd, const WORDS: usize>(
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
