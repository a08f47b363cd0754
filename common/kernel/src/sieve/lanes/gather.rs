//! Copies short parts of a run side by side, since each chunk has a cost to start.

use super::{Chunk, Lanes, Side};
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
    /// From which place to which.
    moves: Vec<(usize, usize)>,
    count: usize,
}

impl Default for Gathered {
    fn default() -> Self {
        let column = || vec![0; ROOM];
        let side = Side { starts: vec![0; ROOM], low_starts: column(), residues: [(); _].map(|()| column()) };
        Self { signed: vec![0; ROOM], low_signed: column(), side, moves: Vec::new(), count: 0 }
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

    /// Copies the lanes that were added, with their residues for the first `used` moduli.
    #[inline(always)]
    pub fn chunk(&mut self, lanes: &Lanes, fixed: i64, used: usize) -> Chunk<'_> {
        let (from, moves, count) = (lanes.chunk(fixed, 0..0), &self.moves[..], self.count);
        copy(moves, from.signed, &mut self.signed);
        copy(moves, from.low_signed, &mut self.low_signed);
        copy(moves, &from.side.starts, &mut self.side.starts);
        copy(moves, &from.side.low_starts, &mut self.side.low_starts);
        for (from, to) in from.side.residues.iter().zip(&mut self.side.residues).take(1 + used) {
            copy(moves, from, to);
        }
        // The Chinese remainders need a unit, and a start within its size, in every lane of their last row.
        self.signed[count..][..WIDEST].fill(1);
        self.side.starts[count..][..WIDEST].fill(0);
        Chunk { count, signed: &self.signed, low_signed: &self.low_signed, side: &self.side, ..from }
    }
}

#[inline(always)]
fn copy<T: Copy>(moves: &[(usize, usize)], from: &[T], to: &mut [T]) {
    let to = &mut to[..ROOM];
    for &(source, target) in moves {
        to[target % CHUNK_LANES..][..MOVE].copy_from_slice(&from[source..source + MOVE]);
    }
}
