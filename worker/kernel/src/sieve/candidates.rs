//! The last stage: sixteen more Legendre symbols, then the exact test.

use super::SieveTables;
use super::fractions::Moduli;
use super::legendre::{Legendre, SIEVE_PRIMES};
use crate::simd::{NARROW, Simd, Vector};
use cubes_common::Solution;
use std::ops::Range;

/// Candidates are tested together, so that their table look-ups overlap.
const QUEUE: usize = 128;
/// The symbols that are looked up before the first branch.
const UNCONDITIONAL: usize = 6;

/// Receives the terms that survive a sieve.
pub struct Candidates<'a> {
    tables: &'a SieveTables,
    filter: &'a [Legendre; NARROW],
    moduli: Moduli<6>,
    queue: Vec<(i64, u128)>,
    queued_residues: Vec<[[u16; NARROW]; 2]>,
    /// The w that the current block answers for. The sieves round their bounds outwards.
    pub heights: Range<u128>,
    pub solutions: Vec<Solution>,
    /// Every candidate, for comparison with a naive sieve.
    #[cfg(test)]
    pub seen: Option<Vec<(i64, u128)>>,
}

impl<'a> Candidates<'a> {
    pub fn new(tables: &'a SieveTables) -> Self {
        let filter: &[Legendre; NARROW] = tables.legendre[SIEVE_PRIMES..].try_into().expect("sixteen primes");
        Self {
            tables,
            filter,
            moduli: Moduli::new(filter.each_ref().map(|table| table.q), [1; NARROW]),
            queue: Vec::with_capacity(QUEUE),
            queued_residues: vec![[[0; NARROW]; 2]; QUEUE],
            heights: 0..0,
            solutions: Vec::new(),
            #[cfg(test)]
            seen: None,
        }
    }

    /// Takes D and w.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, sum: i64, height: u128) {
        if self.heights.contains(&height) {
            self.queue.push((sum, height));
            if self.queue.len() == QUEUE {
                self.flush(simd);
            }
        }
    }

    /// Tests whatever is waiting.
    #[inline(never)]
    pub fn flush<S: Simd>(&mut self, simd: S) {
        #[cfg(test)]
        self.seen.iter_mut().for_each(|seen| seen.extend(&self.queue));
        simd.run(
            #[inline(always)]
            || {
                let mut residues = std::mem::take(&mut self.queued_residues);
                for (&(sum, height), residues) in self.queue.iter().zip(&mut residues) {
                    *residues = self.residues(simd, sum, height);
                }
                for (&(sum, height), residues) in self.queue.iter().zip(&residues) {
                    if self.passes_filter(residues) {
                        self.solutions.extend(exact_test(self.tables, sum, height));
                    }
                }
                self.queued_residues = residues;
            },
        );
        self.queue.clear();
    }

    /// D and z modulo the filter's primes.
    #[inline(always)]
    pub fn residues<S: Simd>(&self, simd: S, sum: i64, height: u128) -> [[u16; NARROW]; 2] {
        let z = match height >> 64 {
            0 => self.moduli.reduce(simd, height, 4, sum > 0),
            _ => self.moduli.reduce(simd, height, 6, sum > 0),
        };
        [self.moduli.reduce(simd, sum.unsigned_abs().into(), 4, sum < 0).to_array(), z.to_array()]
    }

    #[inline(always)]
    pub fn passes_filter(&self, [sum, z]: &[[u16; NARROW]; 2]) -> bool {
        let allows = |at: usize| self.filter[at].allows(sum[at], z[at]);
        (0..UNCONDITIONAL).fold(true, |all, at| all & allows(at)) && (UNCONDITIONAL..NARROW).all(allows)
    }
}

#[cold]
fn exact_test(tables: &SieveTables, sum: i64, height: u128) -> Option<Solution> {
    // The sieves work with |k|, whose solutions are those of −|k| with every sign changed.
    let sum = sum * tables.target.get().signum();
    let wanted = height >= tables.region.zmin(sum.unsigned_abs());
    Solution::from_sum(tables.target, sum, -i128::from(sum.signum()) * height as i128).filter(|_| wanted)
}
