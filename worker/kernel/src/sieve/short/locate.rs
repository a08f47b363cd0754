//! Finds where each lane's run of bits begins in the rows.

use super::plan::Plan;
use super::rows::{ROW_BYTES, ROW_MASK};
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
    plan: &Plan,
    chunk: Chunk,
    progressions: &Progressions,
    indices: &mut Indices,
) {
    macro_rules! with_limbs {
        ($limbs:literal) => {
            simd.run(
                stage::Locate,
                #[inline(always)]
                || {
                    for (index, indices) in indices[..plan.used].iter_mut().enumerate() {
                        locate::<S, $limbs>(simd, plan, index, chunk, progressions, indices);
                    }
                },
            )
        };
    }
    match progressions.limbs {
        0 => with_limbs!(0),
        1 => with_limbs!(1),
        2 => with_limbs!(2),
        3 => with_limbs!(3),
        _ => with_limbs!(4),
    }
}

/// Moves the first `count` lanes on by a step.
#[inline(always)]
pub fn advance<S: Simd>(simd: S, indices: &mut [Column], count: usize) {
    for (indices, q) in indices.iter_mut().zip(MODULI) {
        let (step, q) = (simd.splat(STEP_BYTES as u16 % q), simd.splat(q));
        for indices in indices[..count.next_multiple_of(S::LANES)].chunks_exact_mut(S::LANES) {
            let row = simd.load(indices).and(simd.splat(ROW_MASK));
            let offset = simd.load(indices).sub(row).add(step);
            row.add(offset.min(offset.sub(q))).store(indices);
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
