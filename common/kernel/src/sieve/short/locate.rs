//! Finds where each lane's run of bits begins in the rows.

use super::plan::SievePlan;
use super::rows::{Places, ROW_BYTES, ROW_MASK, advanced};
use crate::sieve::bits::STEP_BYTES;
use crate::sieve::lanes::{Chunk, Column, MODULI, Progressions};
use crate::simd::{NARROW, Simd, Vector, stage};
use crate::tuning::CHUNK_LANES;

/// For each modulus, each lane's byte in the rows.
pub type Indices = [Column; NARROW];

/// Points each lane at its first term, for the moduli that the plan uses.
#[inline(always)]
pub fn start<S: Simd>(
    simd: S,
    plan: &SievePlan,
    chunk: Chunk,
    progressions: &Progressions,
    indices: &mut Indices,
) {
    macro_rules! with_halves {
        ($($halves:literal)*) => {
            match progressions.halves {
                $($halves => simd.run(
                    stage::Locate,
                    #[inline(always)]
                    || {
                        for (index, indices) in indices[..plan.used].iter_mut().enumerate() {
                            locate::<S, $halves>(simd, plan, index, chunk, progressions, indices);
                        }
                    },
                ),)*
                _ => unreachable!("j has at most four limbs"),
            }
        };
    }
    with_halves!(0 1 2 3 4 5 6 7 8)
}

impl Places for Indices {
    #[inline(always)]
    fn index(&self, lane: usize, modulus: usize) -> usize {
        self[modulus][lane].into()
    }

    #[inline(always)]
    fn advance<S: Simd>(&mut self, simd: S, used: usize, count: usize) {
        for (indices, q) in self[..used].iter_mut().zip(MODULI) {
            let (step, q) = (simd.splat(STEP_BYTES as u16 % q), simd.splat(q));
            for indices in indices[..count.next_multiple_of(S::LANES)].chunks_exact_mut(S::LANES) {
                advanced(simd, simd.load(indices), step, q).store(indices);
            }
        }
    }
}

/// Finds each lane's byte in one modulus's rows: the row for D³, then the offset (r/b + j)/8ca + i/8c.
///
/// The offset's error is at most 144/2 + 164/2 + 127/2 + 8, below the 2^15/143 that the largest modulus allows.
#[inline(always)]
fn locate<S: Simd, const HALVES: usize>(
    simd: S,
    plan: &SievePlan,
    index: usize,
    chunk: Chunk,
    progressions: &Progressions,
    indices: &mut Column,
) {
    let (rows, signed, unsigned) = plan.modulus(index);
    let per_j = unsigned.per_step_of_lane.each_ref().map(|factor| factor.splat(simd));
    let (cube, per_ratio) = (signed.cube.splat(simd), rows.per_ratio.splat(simd));
    let [q, half_step, all_rows] = [rows.q, rows.half_step, rows.q * ROW_BYTES as u16].map(|n| simd.splat(n));
    let residues = chunk.residues::<S>(index);
    for vector in 0..residues.len().min(CHUNK_LANES) / S::LANES {
        let at = vector * S::LANES;
        let (cubes, ratios) =
            (simd.load(&residues[at..]).high_bytes(), simd.load(&residues[at..]).and(simd.splat(0xff)));
        let row = cube.of_small(cubes).add(half_step).mul_high(all_rows);
        let mut offset = half_step.add(per_j[0].of_small(ratios));
        offset = offset.add(per_ratio.of_small(simd.load(&progressions.i[at..])));
        for (limb, factor) in per_j[..HALVES.div_ceil(2)].iter().enumerate() {
            let value = simd.load(&progressions.j_limbs[limb][at..]);
            offset =
                offset.add(if limb < HALVES / 2 { factor.of_limb(value) } else { factor.of_small(value) });
        }
        row.and(simd.splat(ROW_MASK)).add(offset.mul_high(q)).store(&mut indices[at..]);
    }
}
