//! The last stage. A candidate that passes a screen may be a solution or a witness, and each has its exact test.
//! That for solutions comes after a filter of sixteen further Legendre symbols.

mod screen;
mod witness_test;

pub(super) use screen::{QUEUE, Queue, Screen};

use super::SieveTables;
use super::fractions::Moduli;
use super::legendre::{Legendre, SIEVE_PRIMES};
use crate::simd::{NARROW, Simd, Vector, WIDEST, stage};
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

    /// Takes D and w, for the screen and then the tests.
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

    /// The same for a sieve that uses about all of the screen's primes itself.
    #[inline(always)]
    pub fn push_screened<S: Simd>(&mut self, simd: S, sum: i64, height: u128) {
        if self.heights.contains(&height) {
            #[cfg(test)]
            self.seen.iter_mut().for_each(|seen| seen.push((sum, height)));
            self.test(simd, sum, height);
        }
    }

    /// Tests whatever is waiting.
    #[inline(never)]
    pub fn flush<S: Simd>(&mut self, simd: S) {
        #[cfg(test)]
        self.seen
            .iter_mut()
            .for_each(|seen| seen.extend((0..self.queue.length).map(|at| self.queue.get(at))));
        let mut places = [0; QUEUE + WIDEST];
        let passed = simd.run_latest(
            stage::Screen,
            #[inline(always)]
            |simd| self.tables.screen.list_passing(simd, &self.queue, &mut places),
        );
        for &at in &places[..passed] {
            let (sum, height) = self.queue.get(at.into());
            self.test(simd, sum, height);
        }
        self.queue.length = 0;
    }

    #[inline(always)]
    fn test<S: Simd>(&mut self, simd: S, sum: i64, height: u128) {
        simd.run(
            stage::Candidates,
            #[inline(always)]
            || {
                if self.filter.passes(simd, sum, height) {
                    self.solutions.extend(exact_test(self.tables, sum, height, self.sheet));
                }
                if self.tables.definition.keeps(sum.unsigned_abs(), height)
                    && let Some(witness) = self.witness_test.run(sum, height, self.sheet)
                {
                    self.witnesses.insert(witness);
                }
            },
        );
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
