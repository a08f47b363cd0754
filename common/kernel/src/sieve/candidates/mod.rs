//! The last stage. A candidate that passes a screen may be a solution or a witness, and each has its exact test.
//! That for solutions comes after a filter of sixteen further Legendre symbols.

mod screen;
mod witness_test;

pub(super) use screen::{QUEUE, Queue, Screen};

use super::SieveTables;
use super::fractions::Moduli;
use super::legendre::{Legendre, SIEVE_PRIMES};
use crate::simd::{NARROW, Simd, Vector, stage};
use cubes_common::{Solution, Witnesses};
use std::ops::Range;
use witness_test::WitnessTest;

/// The symbols that are looked up before the first branch.
const UNCONDITIONAL: usize = 6;

/// Receives the terms that survive a sieve.
pub struct Candidates<'a> {
    tables: &'a SieveTables,
    /// With primes that no sieve uses, so that it is independent of them all.
    filter: Filter<'a>,
    witness_test: WitnessTest<'a>,
    queue: Box<Queue>,
    /// The w that the current block answers for. The sieves round their bounds outwards.
    pub heights: Range<u128>,
    /// A p in the sheet of the region that all the candidates come from.
    pub sheet: u64,
    pub solutions: Vec<Solution>,
    pub witnesses: Witnesses,
    /// Every candidate, for comparison with a naive sieve.
    #[cfg(test)]
    pub seen: Option<Vec<(i64, u128)>>,
}

/// The Legendre test modulo sixteen consecutive primes, largest first.
pub struct Filter<'a> {
    tables: &'a [Legendre; NARROW],
    moduli: Moduli<6>,
}

impl<'a> Candidates<'a> {
    pub fn new(tables: &'a SieveTables) -> Self {
        Self {
            tables,
            filter: Filter::new(&tables.legendre[SIEVE_PRIMES..]),
            witness_test: WitnessTest::new(tables),
            queue: Box::new(Queue::EMPTY),
            heights: 0..0,
            sheet: tables.region.interval().start.p(),
            solutions: Vec::new(),
            witnesses: Witnesses::default(),
            #[cfg(test)]
            seen: None,
        }
    }

    /// Takes D and w.
    #[inline(always)]
    pub fn push<S: Simd>(&mut self, simd: S, sum: i64, height: u128) {
        // The sieves often overshoot, so no branch depends on it.
        let is_wanted = (self.heights.start <= height) & (height < self.heights.end);
        self.queue.offer(sum, height);
        self.queue.length += usize::from(is_wanted);
        if self.queue.length == QUEUE {
            self.flush(simd);
        }
    }

    /// Tests whatever is waiting.
    #[inline(never)]
    pub fn flush<S: Simd>(&mut self, simd: S) {
        let Self { tables, filter, witness_test, queue, sheet, solutions, witnesses, .. } = self;
        #[cfg(test)]
        self.seen.iter_mut().for_each(|seen| seen.extend((0..queue.length).map(|at| queue.get(at))));
        simd.run_latest(
            stage::Candidates,
            #[inline(always)]
            |simd| {
                tables.screen.each_passing(
                    simd,
                    queue,
                    #[inline(always)]
                    |sum, height| {
                        if filter.passes(simd, sum, height) {
                            solutions.extend(exact_test(tables, sum, height, *sheet));
                        }
                        if tables.definition.keeps(sum.unsigned_abs(), height)
                            && let Some(witness) = witness_test.run(sum, height, *sheet)
                        {
                            witnesses.insert(witness);
                        }
                    },
                );
            },
        );
        queue.length = 0;
    }
}

impl<'a> Filter<'a> {
    pub fn new(tables: &'a [Legendre]) -> Self {
        let tables: &[Legendre; NARROW] = tables.try_into().expect("sixteen primes");
        Self { tables, moduli: Moduli::new(tables.each_ref().map(|table| table.q), [1; NARROW]) }
    }

    #[inline(always)]
    pub fn passes<S: Simd>(&self, simd: S, sum: i64, height: u128) -> bool {
        let of_sum = self.moduli.reduce(simd, sum.unsigned_abs().into(), 4, sum < 0).to_array();
        let of_z = self.moduli.reduce(simd, height, 6, sum > 0).to_array();
        let allows = |at: usize| self.tables[at].allows(of_sum[at], of_z[at]);
        let first = NARROW - UNCONDITIONAL;
        (first..NARROW).fold(true, |all, at| all & allows(at)) && (0..first).rev().all(allows)
    }
}

#[cold]
fn exact_test(tables: &SieveTables, sum: i64, height: u128, sheet: u64) -> Option<Solution> {
    let (sum, z) = tables.wanted_pair(sum, height, sheet)?;
    Solution::from_sum(tables.target, sum, z)
}
