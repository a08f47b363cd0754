//! Cuts blocks into runs of lanes that are sieved alike, and those into chunks.

use super::SieveTables;
use super::lanes::{Batch, Inverses, Lanes};
use super::short::{Plan, Reach};
use super::stages::{Signed, Stages};
use super::wants::Wants;
use crate::roots::Roots;
use crate::simd::{Reciprocal, Ring, Simd, WIDEST, stage};
use crate::stop::Stop;
use crate::tuning::{CHUNK_LANES, FULL_STRIDE, SHORT_RUN, WIDEST_RUN};
use cubes_common::{Solution, Tally, Weights};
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
    /// Whether the block is searched from some |z| above 0.
    is_later_slice: bool,
}

impl<'a, S: Simd> BlockSieve<'a, S> {
    pub fn new(simd: S, tables: &'a SieveTables, stop: Stop<'a>) -> Self {
        let (stages, (narrow, wide)) = (Stages::new(simd, tables, stop), Default::default());
        Self { stages, narrow, wide, sizes: tables.region.sizes(), wants: None, is_later_slice: false }
    }

    /// Says that the blocks from now on have their largest prime in the same sheet of the region as p.
    pub fn enter_sheet(&mut self, p: u64) {
        self.stages.candidates.flush(self.stages.simd);
        self.stages.candidates.sheet = p;
        self.sizes = self.stages.tables.region.sizes_at(p);
        self.wants = self.stages.tables.sheets.iter().find(|(pmax, _)| p <= *pmax).map(|(_, wants)| wants);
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
                for sign in [1, -1] {
                    if let Some(rule) = tables.congruences.rule(sign * for_rule) {
                        let fixed = Signed { roots: fixed, value: sign * fixed.modulus as i64, rule };
                        self.search_class(fixed, lanes, range.clone());
                    }
                }
            }
        }
        if self.is_later_slice {
            (self.stages.tally.roots, self.stages.tally.digest) = (roots, digest);
        }
    }

    /// Cuts the lanes into runs: those whose progressions are of like length, or of which a hunt wants the same.
    #[inline(always)]
    fn search_class(&mut self, fixed: Signed, lanes: &mut Lanes, mut range: Range<usize>) {
        let a = fixed.roots.modulus;
        if self.stages.tables.region.table().is_none() {
            while let Range { start, end } = range
                && start < end
            {
                let [doubled, furthest] = [2, WIDEST_RUN]
                    .map(|factor| lanes.first_above(lanes.b(start).saturating_mul(factor), start..end));
                range.start = (start + SHORT_RUN).clamp(doubled, furthest);
                self.search_run(fixed, lanes, start..range.start, u128::MAX, 1.0);
            }
        }
        // A hunt wants nothing past its last sheet or band, and nothing with a score that is in no tier.
        let Some(want) = self.wants.map(|wants| wants.of(fixed.value % Weights::PERIOD * lanes.class)) else {
            return;
        };
        while let Some((mut end, mut high)) = want.band(a, lanes, range.clone()) {
            // A short run takes in the next bands that are wanted too. The test drops what it sieves too much.
            while end - range.start < SHORT_RUN
                && let Some((further, own)) = want.band(a, lanes, end..range.end)
                && own.max(high) / u128::from(WIDEST_RUN) < own.min(high)
            {
                (end, high) = (further, high.max(own));
            }
            if high > 0 {
                self.search_run(fixed, lanes, range.start..end, high, want.leakiness);
            }
            range.start = end;
        }
    }

    /// Only ratios below `high` are wanted, and a sieve leaves so many times more of them than usual.
    #[inline(always)]
    fn search_run(
        &mut self,
        fixed: Signed,
        lanes: &mut Lanes,
        run: Range<usize>,
        high: u128,
        leakiness: f32,
    ) {
        let top_multiple =
            self.stages.candidates.heights.end.saturating_sub(1) / u128::from(fixed.roots.modulus);
        let top_ratio = (top_multiple / u128::from(lanes.b(run.start))).min(high - 1);
        let reach = Reach { top_multiple, top_ratio, leakiness: lanes.leakiness * leakiness };
        self.stages.simd.run(
            stage::Runs,
            #[inline(always)]
            || self.search_chunks(fixed, lanes, run, reach),
        );
    }

    #[inline(always)]
    fn search_chunks(&mut self, fixed: Signed, lanes: &mut Lanes, run: Range<usize>, reach: Reach) {
        let (simd, tables, stride) = (self.stages.simd, self.stages.tables, fixed.rule.stride);
        let most_terms = WHEEL_FROM_TERMS / u128::from(FULL_STRIDE) * u128::from(stride.min(FULL_STRIDE));
        // The short sieve always starts from the least |z|.
        let is_short = !self.is_later_slice && reach.top_ratio <= most_terms * u128::from(stride);
        let plan =
            if is_short { Some(Plan::new(simd, &tables.strides, fixed.value, stride, reach)) } else { None };
        let used = plan.as_ref().map_or(0, |plan| plan.used);
        lanes.prepare(simd, &tables.lanes, used);
        // Equal chunks, so that the last is not a sliver.
        let width = run.len().div_ceil(run.len().div_ceil(CHUNK_LANES)).next_multiple_of(WIDEST);
        for start in run.clone().step_by(width) {
            let chunk = lanes.chunk(fixed.value, start..run.end.min(start + width));
            // Modulo 1 the ring is never used, and any will do.
            if S::AnyRing::MODULI.contains(&fixed.roots.modulus.max(2)) {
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
