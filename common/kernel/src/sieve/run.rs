//! Lanes that are sieved by one plan, and the chunks that they are cut into.

use super::lanes::{Chunk, Gathered, Lanes, Needs};
use super::short::Reach;
use crate::simd::WIDEST;
use crate::tuning::{CHUNK_LANES, GATHERED_BELOW, JOINED_RATIO, SPARE_RATIOS};
use std::ops::Range;

/// Some lanes that lie side by side, and rise.
pub struct Part {
    pub places: Range<usize>,
    /// No b is less.
    pub least: u64,
    /// No other whole part of a ratio is wanted.
    pub ratios: Range<u128>,
    /// How many times more terms than usual a sieve leaves.
    pub leakiness: f32,
}

/// One part, or in a hunt several. It is empty again once its chunks have all been taken.
#[derive(Default)]
pub struct Run {
    /// Those that make chunks of their own, and those that are gathered.
    long: Vec<Range<usize>>,
    short: Vec<Range<usize>>,
    count: usize,
    least: u64,
    ratios: Range<u128>,
    /// Summed over the lanes.
    leakiness: f32,
    gathered: Gathered,
}

impl Run {
    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether to sieve a part along with the lanes so far, each over the ratios of both, costs less than to
    /// start another run.
    #[inline(always)]
    pub fn would_take(&self, part: &Part) -> bool {
        let (low, high) = (self.ratios.start.min(part.ratios.start), part.ratios.end);
        let spare =
            |count: usize, own: &Range<u128>| count as u64 * (own.start - low + (high - own.end)) as u64;
        self.is_empty()
            || high <= JOINED_RATIO
                && spare(self.count, &self.ratios) + spare(part.places.len(), &part.ratios) <= SPARE_RATIOS
    }

    /// Parts must come in rising order of their highest ratio.
    #[inline(always)]
    pub fn add(&mut self, Part { places, least, ratios, leakiness }: Part) {
        if self.is_empty() {
            (self.least, self.ratios.start, self.leakiness) = (least, ratios.start, 0.0);
        }
        (self.count, self.least) = (self.count + places.len(), self.least.min(least));
        self.ratios = self.ratios.start.min(ratios.start)..ratios.end;
        self.leakiness += leakiness * places.len() as f32;
        if places.len() < GATHERED_BELOW { &mut self.short } else { &mut self.long }.push(places);
    }

    /// `top_multiple` is the largest w/a.
    #[inline(always)]
    pub fn reach(&self, top_multiple: u128) -> Reach {
        Reach {
            top_multiple: (self.long.len() + self.short.len() == 1).then_some(top_multiple),
            ratios: self.ratios.start..self.ratios.end.min(top_multiple / u128::from(self.least) + 1),
            leakiness: self.leakiness / self.count as f32,
        }
    }

    /// The lanes must be prepared.
    #[inline(always)]
    pub fn next_chunk<'a>(&'a mut self, lanes: &'a Lanes, fixed: i64, needs: Needs) -> Option<Chunk<'a>> {
        if self.short.len() == 1 {
            self.long.append(&mut self.short);
        }
        // Equal chunks, so that the last is not a sliver.
        let width = |count: usize| count.div_ceil(count.div_ceil(CHUNK_LANES)).next_multiple_of(WIDEST);
        let chunk = if let Some(part) = self.long.last() {
            let width = width(part.len());
            lanes.chunk(fixed, take(&mut self.long, width)?, needs)
        } else {
            let width = width(Some(self.count).filter(|&count| count > 0)?);
            self.gathered.clear();
            while let Some(places) = take(&mut self.short, width - self.gathered.count()) {
                self.gathered.add(places);
            }
            self.gathered.chunk(lanes, fixed, needs)
        };
        self.count -= chunk.count;
        Some(chunk)
    }
}

/// Takes the first lanes of the last part. `None` if that would be none.
#[inline(always)]
fn take(parts: &mut Vec<Range<usize>>, most: usize) -> Option<Range<usize>> {
    let part = parts.last_mut().filter(|_| most > 0)?;
    let taken = part.start..part.end.min(part.start + most);
    part.start = taken.end;
    parts.pop_if(|part| part.start == part.end);
    Some(taken)
}
