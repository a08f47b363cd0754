//! The sieve for progressions that are too short for a wheel of their own: nearly all of them.
//!
//! For each modulus, vectors work out where each lane's run of bits begins in the rows. Then each lane ANDs
//! its runs together, without a branch. The few bits that are left become candidates.

mod plan;
mod rows;
pub(super) mod small_wheel;
pub(super) mod steps;
mod strides;

pub use plan::{Plan, Reach};
pub use strides::Strides;

use super::bits::{STEP_TERMS, each_bit_below};
use super::candidates::Candidates;
use super::lanes::{Chunk, Column, Progressions};
use crate::simd::{NARROW, Simd, Vector, stage};
use crate::tuning::CHUNK_LANES;
use plan::{WORD_MODULI, WORD_TERMS};
use rows::{ROW_BYTES, ROW_MASK};
use steps::{Place, and_step};

/// Scratch memory.
#[repr(C, align(64))]
pub struct ShortSieve {
    /// For each modulus, each lane's byte in the rows.
    indices: [Column; NARROW],
    survivors: [u64; CHUNK_LANES],
}

impl ShortSieve {
    pub fn new() -> Box<Self> {
        Box::new(Self { indices: [[0; CHUNK_LANES]; NARROW], survivors: [0; CHUNK_LANES] })
    }

    #[inline(never)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        if plan.terms == 0 {
            return;
        }
        simd.run(
            stage::Locate,
            #[inline(always)]
            || {
                for (index, indices) in self.indices[..plan.used].iter_mut().enumerate() {
                    match progressions.limbs {
                        0 => locate::<S, 0>(simd, plan, index, chunk, progressions, indices),
                        1 => locate::<S, 1>(simd, plan, index, chunk, progressions, indices),
                        2 => locate::<S, 2>(simd, plan, index, chunk, progressions, indices),
                        3 => locate::<S, 3>(simd, plan, index, chunk, progressions, indices),
                        _ => locate::<S, 4>(simd, plan, index, chunk, progressions, indices),
                    }
                }
            },
        );
        out.is_word = plan.terms <= WORD_TERMS;
        match plan.terms {
            ..=WORD_TERMS => simd.run(
                stage::Words,
                #[inline(always)]
                || self.sieve_words(simd, plan, chunk, progressions, out),
            ),
            terms if terms <= STEP_TERMS / 2 => simd.run(
                stage::OneStep,
                #[inline(always)]
                || self.sieve_one_step::<_, 4>(simd.narrow(), plan, chunk, progressions, out),
            ),
            terms if terms <= STEP_TERMS => simd.run(
                stage::OneStep,
                #[inline(always)]
                || self.sieve_one_step::<_, 8>(simd, plan, chunk, progressions, out),
            ),
            _ => simd.run(
                stage::Steps,
                #[inline(always)]
                || self.sieve_steps(simd, plan, chunk, progressions, out),
            ),
        }
    }

    #[inline(always)]
    fn sieve_words<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        if plan.terms == 1 {
            // A lane whose first term is already too high is pointed at the clear bytes after the rows.
            let top_ratio = simd.splat(plan.top_ratio as u16);
            for at in (0..chunk.count).step_by(S::LANES) {
                let (indices, i) = (&mut self.indices[0][at..], simd.load(&progressions.i[at..]));
                simd.load(indices).or(i.greater(top_ratio)).store(indices);
            }
        }
        macro_rules! with_moduli {
            ($($used:literal)*) => {
                match plan.used {
                    $($used => simd.run(stage::Words, #[inline(always)] || self.and_words::<S, $used>(simd, plan, chunk.count)),)*
                    _ => unreachable!("a plan for words has at most {WORD_MODULI} moduli"),
                }
            };
        }
        let occupied = with_moduli!(1 2 3 4 5 6 7 8 9 10);
        each_bit_below(simd, &occupied, chunk.count as u64, |lane| {
            let progression = chunk.progression(progressions, lane as usize, plan.stride);
            let mut bits = self.survivors[lane as usize];
            while bits != 0 {
                progression.emit(simd, bits.trailing_zeros().into(), out);
                bits &= bits - 1;
            }
        });
    }

    /// The hottest loop of a search. Returns a bit for each lane in which a term survives.
    #[inline(always)]
    fn and_words<S: Simd, const USED: usize>(
        &mut self,
        simd: S,
        plan: &Plan,
        count: usize,
    ) -> [u64; CHUNK_LANES / 64] {
        let rows = &plan.tables.bytes[..USED];
        let all_terms = u64::MAX >> (WORD_TERMS - plan.terms);
        let groups = count.div_ceil(8).min(CHUNK_LANES / 8);
        for group in 0..groups {
            for lane in 8 * group..8 * group + 8 {
                let mut bits = all_terms;
                for (rows, indices) in rows.iter().zip(&self.indices) {
                    let run = &rows[usize::from(indices[lane])..];
                    bits &= u64::from_le_bytes(*run.first_chunk().expect("padded rows"));
                }
                self.survivors[lane] = bits;
            }
        }
        let mut occupied = [0u8; CHUNK_LANES / 8];
        for (occupied, survivors) in occupied.iter_mut().zip(self.survivors.as_chunks().0).take(groups) {
            *occupied = simd.nonzero(survivors);
        }
        bytemuck::cast::<_, [u64; CHUNK_LANES / 64]>(occupied).map(u64::from_le)
    }

    #[inline(always)]
    fn sieve_one_step<S: Simd, const WORDS: usize>(
        &self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        for lane in 0..chunk.count.min(CHUNK_LANES) {
            and_step::<S, WORDS>(simd, &plan.tables.bytes, plan.used, |modulus| self.indices[modulus][lane])
                .each_below(plan.terms, |term| {
                    chunk.progression(progressions, lane, plan.stride).emit(simd, term.into(), out)
                });
        }
    }

    /// Here the lanes are few, so a vector holds one lane's place in every modulus.
    #[inline(always)]
    fn sieve_steps<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        for lane in 0..chunk.count.min(CHUNK_LANES) {
            let mut indices = [0; NARROW];
            for (index, column) in indices.iter_mut().zip(&self.indices) {
                *index = column[lane];
            }
            let (start, terms) = (Place::new(simd, &indices), plan.terms_of(chunk.b(lane)));
            let emit = |term: u64| {
                if term < terms {
                    chunk.progression(progressions, lane, plan.stride).emit(simd, term.into(), out)
                }
            };
            match plan.wheel {
                Some(wheel) => wheel.each_survivor(simd, start, plan.used, terms, emit),
                None => start.each_survivor(simd, &plan.tables.bytes, plan.used, terms, emit),
            }
        }
    }
}

/// Finds each lane's byte in one modulus's rows: the row for D³, then the offset (r/b + j)/8ca + i/8c.
///
/// The offset's error is at most 144/2 + 164/2 + 10, below the 2^15/143 that the largest modulus allows.
#[inline(always)]
fn locate<S: Simd, const LIMBS: usize>(
    simd: S,
    plan: &Plan,
    index: usize,
    chunk: Chunk,
    progressions: &Progressions,
    indices: &mut Column,
) {
    let (rows, signed, unsigned) = plan.modulus(index);
    let (cube, per_j, per_ratio) = (signed.cube, unsigned.per_step_of_lane, rows.per_ratio);
    let (q, half_step) = (simd.splat(rows.q), simd.splat(rows.half_step));
    let all_rows = simd.splat(rows.q * ROW_BYTES as u16);
    let residues = chunk.residues::<S>(index).chunks_exact(S::LANES);
    for (at, residues) in (0..CHUNK_LANES).step_by(S::LANES).zip(residues) {
        let (cubes, ratios) = (simd.load(residues).high_bytes(), simd.load(residues).and(simd.splat(0xff)));
        let row = cube.of_small(simd, cubes).add(half_step).mul_high(all_rows);
        let mut offset = half_step.add(per_j[0].of_small(simd, ratios));
        offset = offset.add(per_ratio.of_small(simd, simd.load(&progressions.i[at..])));
        for (factor, limbs) in per_j.iter().zip(&progressions.j_limbs).take(LIMBS) {
            offset = offset.add(factor.of_limb(simd, simd.load(&limbs[at..])));
        }
        row.and(simd.splat(ROW_MASK)).add(offset.mul_high(q)).store(&mut indices[at..]);
    }
}
