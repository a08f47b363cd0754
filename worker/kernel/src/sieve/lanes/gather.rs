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
}

impl Default for Gathered {
    fn default() -> Self {
        let column = || vec![0; ROOM];
        let side = Side { starts: vec![0; ROOM], low_starts: column(), residues: [(); _].map(|()| column()) };
        Self { signed: vec![0; ROOM], low_signed: column(), side, moves: Vec::new() }
    }
}

impl Gathered {
    /// Takes up to `width` lanes from the last of `parts`, with their residues for the first `used` moduli.
    #[inline(always)]
    pub fn take(
        &mut self,
        lanes: &Lanes,
        fixed: i64,
        parts: &mut Vec<Range<usize>>,
        width: usize,
        used: usize,
    ) -> Chunk<'_> {
        let mut count = 0;
        self.moves.clear();
        while count < width
            && let Some(part) = parts.last_mut()
        {
            let taken = part.len().min(width - count);
            self.moves.extend((0..taken).step_by(MOVE).map(|at| (part.start + at, count + at)));
            (part.start, count) = (part.start + taken, count + taken);
            parts.pop_if(|part| part.start == part.end);
        }
        let (from, moves) = (lanes.chunk(fixed, 0..0), &self.moves[..]);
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
