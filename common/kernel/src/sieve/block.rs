//! Cuts blocks into runs of lanes that are sieved alike.

use super::SieveTables;
use super::lanes::{Batch, Inverses, Lanes};
use super::run::{Part, Run};
use super::short::SievePlan;
use super::stages::{Signed, Stages};
use super::wants::{Edges, Wants};
use crate::receipt::{Cashier, Till};
use crate::roots::Roots;
use crate::simd::{Reciprocal, Ring, Simd, stage};
use crate::stop::Stop;
use crate::tuning::{FULL_STRIDE, SHORT_RUN, WIDEST_RUN};
use cubes_common::{Solution, Tally};
use cubes_planner::costs::WHEEL_FROM_TERMS;
use std::ops::{Range, RangeInclusive};

/// The d = a·b for one fixed part a and the lanes with b in `sizes`.
///
/// Those d must be among the sieve's sizes, and every lane from the first of them on must be coprime to a.
pub struct Block {
    pub fixed: Roots,
    pub sizes: RangeInclusive<u64>,
}

/// One thread's sieve, with what it has counted and found.
pub struct BlockSieve<'a, S: Simd> {
    stages: Stages<'a, S>,
    narrow: Inverses<<S::AnyRing as Ring<S>>::Element>,
    wide: Inverses<u64>,
    /// The d of the current sheet, and what a hunt wants of them.
    sizes: RangeInclusive<u64>,
    wants: Option<&'a Wants>,
    edges: Edges,
    run: Run,
    /// Whether the block is searched from some |z| above 0.
    is_later_slice: bool,
}

impl<'a, S: Simd> BlockSieve<'a, S> {
    pub fn new(simd: S, tables: &'a SieveTables, stop: Stop<'a>) -> Self {
        let (stages, (narrow, wide)) = (Stages::new(simd, tables, stop), Default::default());
        Self {
            stages,
            narrow,
            wide,
            sizes: tables.region.sizes(),
            wants: None,
            edges: Edges::default(),
            run: Run::default(),
            is_later_slice: false,
        }
    }

    pub fn keep_receipts_in(&mut self, till: &'a Till) {
        let tables = self.stages.tables;
        self.stages.candidates.cashier = Cashier::new(till, || tables.tariff());
    }

    /// Says that the blocks from now on have a largest prime of at most p, in the same sheet of the region.
    pub fn enter_sheet(&mut self, p: u64) {
        self.stages.candidates.flush(self.stages.simd);
        self.stages.candidates.sheet = p;
        self.sizes = self.stages.tables.region.sizes_at(p);
        self.wants = self.stages.tables.wants(p);
    }

    pub fn sizes(&self) -> RangeInclusive<u64> {
        self.sizes.clone()
    }

    pub fn stop(&mut self) -> &mut Stop<'a> {
        &mut self.stages.stop
    }

    /// Searches the blocks that some fixed parts make with a batch, for |z| in `heights`.
    ///
    /// A d that is searched in several ranges of |z| has its roots tallied with the range that starts at 0.
    pub fn search(&mut self, blocks: &[Block], batch: &mut Batch, heights: Range<u128>) {
        let (tables, Tally { roots, digest, .. }) = (self.stages.tables, self.stages.tally);
        let small = u128::from(crate::basic::largest_z(tables.target));
        self.stages.candidates.heights = heights.start.max(small + 1)..heights.end;
        self.is_later_slice = heights.start > 0;
        // Class by class, so that only one class at a time has to stay in the cache.
        for lanes in batch.classes.iter_mut().filter(|lanes| !lanes.is_empty()) {
            for Block { fixed, sizes } in blocks {
                let range = lanes.between(sizes.clone());
                if range.is_empty() || self.stages.stop.is_due() {
                    continue;
                }
                self.stages.tally.roots += range.len() as u128 * u128::from(fixed.count());
                // Only the product modulo 2^5·3^4 matters to the rule.
                let for_rule = (fixed.modulus % 2592) as i64 * lanes.class;
                let top_multiple = heights.end.saturating_sub(1) / u128::from(fixed.modulus);
                for sign in [1, -1] {
                    if let Some(rule) = tables.congruences.rule(sign * for_rule) {
                        let fixed =
                            Signed { roots: fixed, value: sign * fixed.modulus as i64, rule, top_multiple };
                        self.search_class(fixed, lanes, range.clone());
                    }
                }
            }
        }
        if self.is_later_slice {
            (self.stages.tally.roots, self.stages.tally.digest) = (roots, digest);
        }
    }

    #[inline(always)]
    fn search_class(&mut self, fixed: Signed, lanes: &mut Lanes, range: Range<usize>) {
        match self.wants {
            Some(wants) => self.stages.simd.run(
                stage::Wants,
                #[inline(always)]
                || self.by_wants(wants, fixed, lanes, range),
            ),
            None => self.by_lengths(fixed, lanes, range),
        }
    }

    /// Each run is of lanes whose progressions are of like length.
    #[inline(always)]
    fn by_lengths(&mut self, fixed: Signed, lanes: &mut Lanes, Range { mut start, end }: Range<usize>) {
        while start < end {
            let least = lanes.b(start);
            let [doubled, furthest] =
                [2, WIDEST_RUN].map(|factor| lanes.first_above(least.saturating_mul(factor), start..end));
            let places = start..(start + SHORT_RUN).clamp(doubled, furthest);
            start = places.end;
            let ratios = self.stages.tables.least_ratio(fixed.roots.modulus * lanes.b(start - 1))..u128::MAX;
            self.run.add(Part { places, least, ratios, leakiness: lanes.leakiness });
            self.search_run(fixed, lanes);
        }
    }

    /// Each run is of parts of shelves, of which a hunt wants about as much. The test drops what is too high.
    #[inline(always)]
    fn by_wants(&mut self, wants: &Wants, fixed: Signed, lanes: &mut Lanes, range: Range<usize>) {
        let (tables, a) = (self.stages.tables, fixed.roots.modulus);
        self.edges.find(wants, a, lanes, range);
        for want in wants.of(fixed.value) {
            if let Some(part) = want.part(&self.edges, lanes, |b| tables.least_ratio(a * b)) {
                if !self.run.would_take(&part) {
                    self.search_run(fixed, lanes);
                }
                self.run.add(part);
            }
        }
        if !self.run.is_empty() {
            self.search_run(fixed, lanes);
        }
    }

    #[inline(never)]
    fn search_run(&mut self, fixed: Signed, lanes: &mut Lanes) {
        self.stages.simd.run(
            stage::Runs,
            #[inline(always)]
            || self.search_chunks(fixed, lanes),
        );
    }

    #[inline(always)]
    fn search_chunks(&mut self, fixed: Signed, lanes: &mut Lanes) {
        let (simd, tables, stride) = (self.stages.simd, self.stages.tables, fixed.rule.stride);
        let reach = self.run.reach(fixed.top_multiple);
        let most_terms = WHEEL_FROM_TERMS / u128::from(FULL_STRIDE) * u128::from(stride.min(FULL_STRIDE));
        // Only a d with long progressions is cut into slices.
        let is_short = !self.is_later_slice && reach.ratios.end <= most_terms * u128::from(stride);
        let plan = if is_short {
            Some(SievePlan::new(simd, &tables.strides, fixed.value, stride, reach))
        } else {
            None
        };
        let needs = plan.as_ref().map(SievePlan::needs).unwrap_or_default();
        lanes.prepare(simd, needs);
        while let Some(chunk) = self.run.next_chunk(lanes, fixed.value, needs) {
            if S::AnyRing::MODULI.contains(&fixed.modulus()) {
                self.stages.run::<S::AnyRing>(&mut self.narrow, fixed, chunk, plan.as_ref());
            } else {
                self.stages.run::<Reciprocal>(&mut self.wide, fixed, chunk, plan.as_ref());
            }
        }
    }

    /// Hands over all that has been counted and found since the last call, unless some work was left out.
    pub fn take(&mut self) -> Option<(Tally, Vec<Solution>)> {
        let Stages { simd, candidates, tally, stop, .. } = &mut self.stages;
        candidates.flush(*simd);
        tally.witnesses = std::mem::take(&mut candidates.witnesses);
        let taken = (std::mem::take(tally), std::mem::take(&mut candidates.solutions));
        (!stop.has_stopped()).then_some(taken)
    }

    #[cfg(test)]
    pub fn candidates(&mut self) -> &mut super::candidates::Candidates<'a> {
        &mut self.stages.candidates
    }
}
