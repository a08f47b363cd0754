//! Gathers the lanes of a run that have certain scores, so that no later stage pays for the others.
//!
//! To gather many columns at once, the residues are also kept lane by lane, in records of eight. Transposing
//! the records of the lanes that were picked gives their columns.

use super::scores::{Cubes, Scores};
use super::{COLUMNS, Chunk, LaneTables, Lanes, Side};
use crate::simd::{BLOCK, Simd, Vector, WIDEST, stage, transpose};
use crate::tuning::CHUNK_LANES;
use std::ops::Range;

const RECORDS: usize = COLUMNS.div_ceil(BLOCK);

/// What is worked out once for some lanes, and serves every fixed part. Each array is empty until it is needed.
#[derive(Default)]
pub struct Kept {
    cubes: Cubes,
    /// For each side, and each eight columns.
    records: [[Vec<[u16; BLOCK]>; RECORDS]; 2],
}

/// Scratch memory.
#[derive(Default)]
pub struct Picks {
    /// The run's first lane, and its scores, two to an element.
    first: usize,
    scores: Vec<u16>,
    /// Of the lanes that were picked, counted from the first.
    places: Vec<u16>,
    signed: Vec<i64>,
    low_signed: Vec<u16>,
    side: Side,
}

impl Kept {
    pub fn forget(&mut self) {
        self.cubes[0].clear();
        self.records.iter_mut().flatten().for_each(Vec::clear);
    }
}

impl Picks {
    pub fn new() -> Self {
        let (words, column) = (vec![0; CHUNK_LANES], vec![0; CHUNK_LANES]);
        let side = Side {
            starts: words.clone(),
            low_starts: column.clone(),
            residues: [(); _].map(|()| column.clone()),
        };
        Self { signed: words, low_signed: column, side, ..Self::default() }
    }

    pub fn score<S: Simd>(
        &mut self,
        simd: S,
        scores: &Scores,
        fixed: i64,
        lanes: &mut Lanes,
        run: Range<usize>,
    ) {
        self.first = run.start;
        simd.run(
            stage::Picks,
            #[inline(always)]
            || {
                if lanes.for_picks.cubes[0].is_empty() {
                    scores.find_cubes(
                        simd,
                        &lanes.signed_limbs,
                        &mut self.scores,
                        &mut lanes.for_picks.cubes,
                    );
                }
                scores.of_run(simd, fixed, &lanes.for_picks.cubes, run, &mut self.scores);
            },
        );
    }

    /// Picks from the run that was last scored. Returns how many lanes have these scores.
    #[inline(always)]
    pub fn pick<S: Simd>(&mut self, simd: S, wanted: Range<u8>) -> usize {
        let scores: &[u8] = bytemuck::cast_slice(&self.scores);
        self.places.resize(self.places.len().max(scores.len() + WIDEST), 0);
        let count = simd.places(scores, wanted, &mut self.places);
        // A chunk ends in padding, which must be coprime to the fixed part as real lanes are.
        let last = self.places[count.saturating_sub(1)];
        self.places[count..count + WIDEST].fill(last);
        count
    }

    /// Some of the lanes that were last picked, with their residues for the first `used` moduli.
    pub fn chunk<S: Simd>(
        &mut self,
        simd: S,
        tables: &LaneTables,
        (fixed, lanes): (i64, &mut Lanes),
        picked: Range<usize>,
        used: usize,
    ) -> Chunk<'_> {
        let (side, records) = (usize::from(fixed > 0), (1 + used).div_ceil(BLOCK));
        for record in 0..records {
            if lanes.for_picks.records[side][record].is_empty() {
                lanes.make_records(simd, tables, side, record);
            }
        }
        let places = &self.places[picked.start..][..picked.len().next_multiple_of(WIDEST)];
        let Side { starts, low_starts, residues } = &mut self.side;
        simd.run(
            stage::Picks,
            #[inline(always)]
            || {
                let signed = &lanes.signed[self.first..];
                let all_starts = &lanes.sides[side].starts[self.first..][..signed.len()];
                for (&place, (b, start)) in places.iter().zip(self.signed.iter_mut().zip(&mut *starts)) {
                    (*b, *start) = (signed[usize::from(place)], all_starts[usize::from(place)]);
                }
                for at in (0..places.len()).step_by(S::LANES) {
                    simd.limb(bytemuck::cast_slice(&self.signed[at..]), 0).store(&mut self.low_signed[at..]);
                    simd.limb(bytemuck::cast_slice(&starts[at..]), 0).store(&mut low_starts[at..]);
                }
                for (records, columns) in
                    lanes.for_picks.records[side].iter().zip(residues.chunks_mut(BLOCK)).take(records)
                {
                    gather(simd, &records[self.first..], places, columns);
                }
            },
        );
        Chunk {
            fixed,
            count: picked.len(),
            start: 0,
            signed: &self.signed,
            low_signed: &self.low_signed,
            side: &self.side,
        }
    }
}

#[inline(always)]
fn gather<S: Simd>(simd: S, records: &[[u16; BLOCK]], places: &[u16], columns: &mut [Vec<u16>]) {
    for (at, places) in (0..).step_by(S::LANES).zip(places.chunks_exact(S::LANES)) {
        let mut rows = [simd.splat(0); BLOCK];
        for (lane, row) in rows.iter_mut().enumerate() {
            *row = simd.load_blocks(
                #[inline(always)]
                |block| &records[usize::from(places[BLOCK * block + lane])],
            );
        }
        for (index, row) in transpose(rows).into_iter().enumerate() {
            if let Some(column) = columns.get_mut(index) {
                row.store(&mut column[at..]);
            }
        }
    }
}

impl Lanes {
    #[inline(never)]
    fn make_records<S: Simd>(&mut self, simd: S, tables: &LaneTables, side: usize, record: usize) {
        let columns = BLOCK * record..COLUMNS.min(BLOCK * (record + 1));
        self.prepare(simd, tables, columns.end - 1);
        let (columns, records) =
            (&self.sides[side].residues[columns], &mut self.for_picks.records[side][record]);
        records.resize(self.signed.len(), [0; BLOCK]);
        simd.run(
            stage::Picks,
            #[inline(always)]
            || {
                for (at, records) in (0..).step_by(S::LANES).zip(records.chunks_exact_mut(S::LANES)) {
                    let mut rows = [simd.splat(0); BLOCK];
                    for (index, row) in rows.iter_mut().enumerate() {
                        *row = simd.load(&columns[index.min(columns.len() - 1)][at..]);
                    }
                    for (lane, row) in transpose(rows).into_iter().enumerate() {
                        let mut blocks = [[0; BLOCK]; WIDEST / BLOCK];
                        row.store(blocks.as_flattened_mut());
                        (0..S::LANES / BLOCK).for_each(|block| records[BLOCK * block + lane] = blocks[block]);
                    }
                }
            },
        );
    }
}
