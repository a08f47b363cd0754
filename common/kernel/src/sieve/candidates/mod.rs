//! The last stage. A candidate may be a solution or a witness: a filter of sixteen Legendre symbols for
//! each, and then its exact test.

mod witness_test;

use super::SieveTables;
use super::fractions::Moduli;
use super::legendre::{Legendre, SIEVE_PRIMES};
use crate::simd::{NARROW, Simd, Vector, stage};
use cubes_common::{Solution, Witnesses};
use cubes_numbers::SHORT_PRIMES_TO;
use std::ops::Range;
use witness_test::WitnessTest;

/// Candidates are tested together, so that their table look-ups overlap.
const QUEUE: usize = 128;
/// The symbols that are looked up before the first branch.
const UNCONDITIONAL: usize = 6;

/// D and w.
type Candidate = (i64, u128);
/// D and z modulo a filter's primes.
type Residues = [[u16; NARROW]; 2];

/// Receives the terms that survive a sieve.
pub struct Candidates<'a> {
    tables: &'a SieveTables,
    /// With primes that no sieve uses, so that it is independent of them all.
    for_solutions: Filter<'a>,
    /// With the last primes that every witness passes, which the sieves use least. Solutions pass it too.
    for_witnesses: Filter<'a>,
    witness_test: WitnessTest<'a>,
    /// The candidates of longer progressions, and those of one word.
    queues: [Queue; 2],
    /// Which of those the current sieve fills. It changes no result.
    pub is_word: bool,
    /// Scratch memory.
    passed: Vec<Candidate>,
    residues: Box<[Residues; QUEUE]>,
    /// The w that the current block answers for. The sieves round their bounds outwards.
    pub heights: Range<u128>,
    /// A p in the sheet of the region that all the candidates come from.
    pub sheet: u64,
    pub solutions: Vec<Solution>,
    pub witnesses: Witnesses,
    /// Every candidate, for comparison with a naive sieve.
    #[cfg(test)]
    pub seen: Option<Vec<Candidate>>,
}

struct Queue {
    waiting: Box<[Candidate; QUEUE]>,
    length: usize,
}

/// The Legendre test modulo sixteen consecutive primes, largest first.
pub struct Filter<'a> {
    tables: &'a [Legendre; NARROW],
    moduli: Moduli<6>,
}

impl<'a> Candidates<'a> {
    pub fn new(tables: &'a SieveTables) -> Self {
        let for_every_d = tables.legendre.partition_point(|table| u64::from(table.q) <= SHORT_PRIMES_TO);
        Self {
            tables,
            for_solutions: Filter::new(&tables.legendre[SIEVE_PRIMES..]),
            for_witnesses: Filter::new(&tables.legendre[for_every_d - NARROW..for_every_d]),
            witness_test: WitnessTest::new(tables),
            queues: [(); 2].map(|()| Queue { waiting: Box::new([(0, 0); QUEUE]), length: 0 }),
            is_word: false,
            passed: Vec::new(),
            residues: bytemuck::zeroed_box(),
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
        let queue = &mut self.queues[usize::from(self.is_word)];
        queue.waiting[queue.length % QUEUE] = (sum, height);
        queue.length += usize::from(is_wanted);
        if queue.length == QUEUE {
            self.test(simd, self.is_word);
        }
    }

    /// Tests whatever is waiting.
    pub fn flush<S: Simd>(&mut self, simd: S) {
        self.test(simd, false);
        self.test(simd, true);
    }

    #[inline(never)]
    fn test<S: Simd>(&mut self, simd: S, is_word: bool) {
        let Self { tables, witness_test, queues, passed, residues, sheet, solutions, witnesses, .. } = self;
        let Queue { waiting, length } = &mut queues[usize::from(is_word)];
        let mut queue = &mut waiting[..std::mem::take(length)];
        #[cfg(test)]
        self.seen.iter_mut().for_each(|seen| seen.extend(&*queue));
        simd.run(
            stage::Candidates,
            #[inline(always)]
            || {
                // A word is sieved by few primes, so this one filter drops nearly all for both tests.
                if is_word {
                    passed.clear();
                    self.for_witnesses
                        .each_passing(simd, queue, residues, |sum, height| passed.push((sum, height)));
                    queue = passed;
                }
                self.for_solutions.each_passing(simd, queue, residues, |sum, height| {
                    solutions.extend(exact_test(tables, sum, height, *sheet));
                });
                // No branch depends on the thinning, which no predictor could guess.
                let (definition, mut kept) = (tables.definition, 0);
                for at in 0..queue.len() {
                    let (sum, height) = queue[at];
                    queue[kept] = (sum, height);
                    kept += usize::from(definition.keeps(sum.unsigned_abs(), height));
                }
                self.for_witnesses.each_passing(simd, &queue[..kept], residues, |sum, height| {
                    if let Some(witness) = witness_test.run(sum, height, *sheet) {
                        witnesses.insert(witness);
                    }
                });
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
    pub fn each_passing<S: Simd>(
        &self,
        simd: S,
        candidates: &[Candidate],
        scratch: &mut [Residues; QUEUE],
        mut visit: impl FnMut(i64, u128),
    ) {
        for (&(sum, height), residues) in candidates.iter().zip(scratch.iter_mut()) {
            let z = match height >> 64 {
                0 => self.moduli.reduce(simd, height, 4, sum > 0),
                _ => self.moduli.reduce(simd, height, 6, sum > 0),
            };
            *residues =
                [self.moduli.reduce(simd, sum.unsigned_abs().into(), 4, sum < 0).to_array(), z.to_array()];
        }
        for (&(sum, height), [of_sum, of_z]) in candidates.iter().zip(scratch.iter()) {
            let allows = |at: usize| self.tables[at].allows(of_sum[at], of_z[at]);
            let first = NARROW - UNCONDITIONAL;
            if (first..NARROW).fold(true, |all, at| all & allows(at)) && (0..first).rev().all(allows) {
                visit(sum, height);
            }
        }
    }
}

#[cold]
fn exact_test(tables: &SieveTables, sum: i64, height: u128, sheet: u64) -> Option<Solution> {
    let (sum, z) = tables.wanted_pair(sum, height, sheet)?;
    Solution::from_sum(tables.target, sum, z)
}
