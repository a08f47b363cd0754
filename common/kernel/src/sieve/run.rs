//! Lanes that are sieved by one plan, and the chunks that they are cut into.

use super::lanes::{Chunk, Gathered, Lanes};
use super::short::Reach;
use crate::simd::WIDEST;
use crate::tuning::{CHUNK_LANES, GATHERED_BELOW, JOINED_RATIO, SPARE_RATIOS};
use std::ops::Range;

/// Some lanes that lie side by side, and rise.
pub struct Part {
    pub places: Range<usize>,
    /// No b is less.
    pub least: u64,
    /// Only ratios below this are wanted.
    pub high: u128,
    /// How many times more terms than usual a sieve leaves.
    pub leakiness: f32,
}

/// One part, or in a hunt several. It is empty again once its chunks have all been taken.
#[derive(Default)]
pub struct Run {
    parts: Vec<Range<usize>>,
    count: usize,
    least: u64,
    high: u128,
    /// Summed over the lanes.
    leakiness: f32,
    gathered: Gathered,
}

impl Run {
    pub fn is_empty(&self) -> bool {
        self.parts.is_empty()
    }

    /// Whether to sieve the lanes so far to this higher ratio costs less than to start another run.
    #[inline(always)]
    pub fn would_reach(&self, high: u128) -> bool {
        self.is_empty() || high <= JOINED_RATIO && self.count as u128 * (high - self.high) <= SPARE_RATIOS
    }

    /// Parts must come in rising order of `high`.
    #[inline(always)]
    pub fn add(&mut self, Part { places, least, high, leakiness }: Part) {
        if self.is_empty() {
            (self.count, self.least, self.leakiness) = (0, least, 0.0);
        }
        (self.count, self.least, self.high) = (self.count + places.len(), self.least.min(least), high);
        self.leakiness += leakiness * places.len() as f32;
        self.parts.push(places);
    }

    /// `top_multiple` is the largest w/a.
    #[inline(always)]
    pub fn reach(&self, top_multiple: u128) -> Reach {
        Reach {
            top_multiple: (self.parts.len() == 1).then_some(top_multiple),
            top_ratio: (top_multiple / u128::from(self.least)).min(self.high - 1),
            leakiness: self.leakiness / self.count as f32,
        }
    }

    /// The lanes must be prepared for the first `used` moduli.
    #[inline(always)]
    pub fn next_chunk<'a>(&'a mut self, lanes: &'a Lanes, fixed: i64, used: usize) -> Option<Chunk<'a>> {
        let length = self.parts.last()?.len();
        // Equal chunks, so that the last is not a sliver.
        let width = self.count.div_ceil(self.count.div_ceil(CHUNK_LANES)).next_multiple_of(WIDEST);
        if lanes.shelves.is_none() {
            return Some(lanes.chunk(fixed, self.take(width)?));
        }
        if length >= GATHERED_BELOW {
            // Vectors may not run over the end of a shelf, since the lanes there need not be coprime to a.
            return Some(lanes.chunk(fixed, self.take(width.min(length / WIDEST * WIDEST))?));
        }
        self.gathered.clear();
        while let Some(places) = self.take(width - self.gathered.count()) {
            self.gathered.add(places);
        }
        Some(self.gathered.chunk(lanes, fixed, used))
    }

    /// Takes the first lanes of the last part. `None` if that would be none.
    #[inline(always)]
    fn take(&mut self, most: usize) -> Option<Range<usize>> {
        let part = self.parts.last_mut().filter(|_| most > 0)?;
        let taken = part.start..part.end.min(part.start + most);
        (part.start, self.count) = (taken.end, self.count - taken.len());
        self.parts.pop_if(|part| part.start == part.end);
        Some(taken)
    }
}
