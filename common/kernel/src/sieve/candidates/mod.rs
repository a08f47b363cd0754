//! The last stage. A candidate that passes a screen meets a filter of sixteen further Legendre symbols. It goes on
//! to the exact test if none of them refuses it, or if it may be a witness or a receipt.

mod exact;
mod screen;

pub(super) use screen::{QUEUE, Queue, Screen};

use super::SieveTables;
use super::fractions::Moduli;
use super::legendre::{Legendre, SIEVE_PRIMES};
use crate::receipt::{Cashier, Receipt};
use crate::simd::{NARROW, Simd, Vector, WIDEST, stage};
use cubes_common::{Solution, Witness, Witnesses};
use exact::{ExactTest, Outcome};
use std::ops::Range;

/// The symbols that are looked up before the first branch.
const UNCONDITIONAL: usize = 6;

/// Receives the terms that survive a sieve.
pub struct Candidates<'a> {
    tables: &'a SieveTables,
    /// With primes that no sieve uses, so that it is independent of them all.
    filter: Filter<'a>,
    exact_test: ExactTest<'a>,
    queue: Box<Queue>,
    /// The w that the current block answers for. The sieves round their bounds outwards.
    pub heights: Range<u128>,
    /// The largest p that the candidates can have. They all come from its sheet of the region.
    pub sheet: u64,
    pub cashier: Option<Cashier<'a>>,
    pub solutions: Vec<Solution>,
    pub witnesses: Witnesses,
    /// Every candidate, for comparison with a naive sieve.
    #[cfg(test)]
    pub seen: Option<Vec<(i64, u128)>>,
}

/// The Legendre test modulo sixteen consecutive primes.
pub struct Filter<'a> {
    tables: &'a [Legendre; NARROW],
    moduli: Moduli<6>,
}

impl<'a> Candidates<'a> {
    pub fn new(tables: &'a SieveTables) -> Self {
        Self {
            tables,
            filter: Filter::new(&tables.legendre[SIEVE_PRIMES..]),
            exact_test: ExactTest::new(tables),
            queue: Box::new(Queue::EMPTY),
            heights: 0..0,
            sheet: tables.region.interval().start.p(),
            cashier: None,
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
                let pair = self.tables.pair(sum, height);
                let is_kept = self.tables.definition.keeps(sum.unsigned_abs(), height);
                let receipt = self.cashier.as_mut().and_then(|cashier| cashier.wanted(pair, self.sheet));
                let goes_on = is_kept || receipt.is_some();
                let refusals = self.filter.refusals(simd, sum, height, goes_on);
                if refusals == 0 || goes_on {
                    self.test_exactly(sum, pair, refusals, is_kept, receipt);
                }
            },
        );
    }

    #[cold]
    fn test_exactly(
        &mut self,
        sum: i64,
        pair: Witness,
        refusals: u16,
        is_kept: bool,
        receipt: Option<Receipt>,
    ) {
        let (tables, height) = (self.tables, pair.z.unsigned_abs());
        if !tables.heights(sum, self.sheet).contains(&height) {
            return;
        }
        match self.exact_test.run(sum, height, refusals) {
            Outcome::Square(difference) => {
                self.solutions.extend(Solution::from_difference(tables.target, pair.sum, difference, pair.z));
            }
            Outcome::LooksSquare => {
                if is_kept {
                    self.witnesses.insert(pair);
                }
                if let Some((cashier, receipt)) = self.cashier.as_ref().zip(receipt) {
                    cashier.put(receipt);
                }
            }
            Outcome::Neither => {}
        }
    }
}

impl<'a> Filter<'a> {
    pub fn new(tables: &'a [Legendre]) -> Self {
        let tables: &[Legendre; NARROW] = tables.try_into().expect("sixteen primes");
        Self { tables, moduli: Moduli::new(tables.each_ref().map(|table| table.q), [1; NARROW]) }
    }

    /// A bit for each prime modulo which Δ is no square. Unless `all` are wanted, the first few may do.
    #[inline(always)]
    pub fn refusals<S: Simd>(&self, simd: S, sum: i64, height: u128, all: bool) -> u16 {
        let of_sum = self.moduli.reduce(simd, sum.unsigned_abs().into(), 4, sum < 0).to_array();
        let of_z = self.moduli.reduce(simd, height, 6, sum > 0).to_array();
        let add =
            |bits: u16, at: usize| bits | u16::from(!self.tables[at].allows(of_sum[at], of_z[at])) << at;
        match (0..UNCONDITIONAL).fold(0, add) {
            first @ 1.. if !all => first,
            first => (UNCONDITIONAL..NARROW).fold(first, add),
        }
    }
}
