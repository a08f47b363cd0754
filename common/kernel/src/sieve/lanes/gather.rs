//! Copies short parts of a run side by side, since each chunk has a cost to start.

use super::{Chunk, Columns, Lanes, Needs, Side};
use crate::simd::WIDEST;
use crate::tuning::CHUNK_LANES;
use std::ops::Range;

/// The lanes that are copied at once. What is copied past the end of a part is overwritten.
const MOVE: usize = 16;
const ROOM: usize = CHUNK_LANES + WIDEST;

/// Scratch memory for one chunk.
pub struct Gathered {
    signed: Vec<i64>,
    low_signed: Vec<u16>,
    side: Side,
    kinds: Columns,
    /// From which place to which.
    moves: Vec<(usize, usize)>,
    count: usize,
}

impl Default for Gathered {
    fn default() -> Self {
        let column = || vec![0; ROOM];
        let columns = || [(); _].map(|()| column());
        let side = Side { starts: vec![0; ROOM], low_starts: column(), ratios: columns() };
        Self {
            signed: vec![0; ROOM],
            low_signed: column(),
            side,
            kinds: columns(),
            moves: Vec::new(),
            count: 0,
        }
    }
}

impl Gathered {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.moves.clear();
        self.count = 0;
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        self.count
    }

    /// All together must fit in a chunk.
    #[inline(always)]
    pub fn add(&mut self, places: Range<usize>) {
        self.moves.extend((0..places.len()).step_by(MOVE).map(|at| (places.start + at, self.count + at)));
        self.count += places.len();
    }

    /// Copies the lanes that were added, with what the sieve needs of them.
    #[inline(always)]
    pub fn chunk(&mut self, lanes: &Lanes, fixed: i64, needs: Needs) -> Chunk<'_> {
        let (from, moves, count) = (lanes.chunk(fixed, 0..0, needs), &self.moves[..], self.count);
        copy(moves, from.signed, &mut self.signed);
        copy(moves, from.low_signed, &mut self.low_signed);
        copy(moves, &from.side.starts, &mut self.side.starts);
        copy(moves, &from.side.low_starts, &mut self.side.low_starts);
        for (from, to) in from.side.ratios.iter().zip(&mut self.side.ratios).take(needs.pairs) {
            copy(moves, from, to);
        }
        for (from, to) in from.kinds.iter().zip(&mut self.kinds).take(needs.pairs) {
            copy(moves, from, to);
        }
        let Self { signed, low_signed, side, kinds, .. } = self;
        Chunk { count, signed, low_signed, side, kinds, ..from }
    }
}

#[inline(always)]
fn copy<T: Copy>(moves: &[(usize, usize)], from: &[T], to: &mut [T]) {
    let to = &mut to[..ROOM];
    for &(source, target) in moves {
        to[target % CHUNK_LANES..][..MOVE].copy_from_slice(&from[source..source + MOVE]);
    }
}
