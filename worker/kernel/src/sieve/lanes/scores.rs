//! A hunt's score for each lane of a run.
//!
//! The points of D = A·B for a prime q depend only on D³, which has at most fifteen values modulo q. So each
//! lane keeps a byte that names its B³, and for a given A one byte shuffle turns those into points.

use super::limbs::{Limbs, Modulus};
use crate::simd::{Simd, SmallTable, Vector, WIDEST};
use cubes_common::{Target, Weights};
use std::ops::Range;

/// All but 2, which divides no lane.
pub const PRIMES: usize = Weights::PRIMES.len() - 1;
/// The lanes that are scored at once, in the widest back end.
const BYTES: usize = 2 * WIDEST;

/// For each prime, the number of each lane's B³ among the cubes.
pub type Cubes = [Vec<u8>; PRIMES];

pub struct Scores {
    /// For an even and an odd fixed part.
    by_parity: [u8; 2],
    /// Each prime, and for each residue of A the points of each cube.
    primes: [(Modulus, Vec<[u8; 16]>); PRIMES],
    /// The score, without the prime 2, of a D of average weight.
    usual: f32,
}

impl Scores {
    pub fn new(target: Target, weights: &Weights) -> Self {
        let mut all = weights.points().map(|(q, points)| (usize::from(q), points));
        let (by_parity, mut usual) =
            (all.next().expect("the prime 2").1.try_into().expect("two residues"), 0.0);
        let primes = std::array::from_fn(|_| {
            let (q, points) = all.next().expect("an odd prime");
            let one_for_each_cube =
                Vec::from_iter((0..q).filter(|&n| (0..n).all(|less| less.pow(3) % q != n.pow(3) % q)));
            let number = |n: usize| {
                one_for_each_cube.iter().take_while(|root| root.pow(3) % q != n.pow(3) % q).count() as u16
            };
            // The sieves work with |k|, and the weights go with k itself.
            let sign = if target.get() < 0 { q - 1 } else { 1 };
            let of_fixed = |a: usize| {
                std::array::from_fn(|cube| {
                    one_for_each_cube.get(cube).map_or(0, |b| points[sign * a * b % q])
                })
            };
            let weights =
                points.iter().map(|&points| (f32::from(points) / Weights::POINTS_PER_DOUBLING).exp2());
            usual += Weights::POINTS_PER_DOUBLING * (weights.sum::<f32>() / q as f32).log2();
            (Modulus::new(q as u16, SmallTable::new((0..q).map(number))), (0..q).map(of_fixed).collect())
        });
        Self { by_parity, primes, usual }
    }

    /// About how many times more terms survive a sieve with these scores than with any. It only guides a plan.
    pub fn leakiness(&self, fixed: i64, scores: &Range<u8>) -> f32 {
        let usual = self.usual + f32::from(self.by_parity[(fixed & 1) as usize]);
        let typical = (f32::from(scores.start) + 3.0).max(usual).min(scores.end.into());
        ((typical - usual) / Weights::POINTS_PER_DOUBLING).exp2()
    }

    #[inline(always)]
    pub(super) fn find_cubes<S: Simd>(
        &self,
        simd: S,
        signed: &Limbs,
        scratch: &mut Vec<u16>,
        cubes: &mut Cubes,
    ) {
        for ((modulus, _), cubes) in self.primes.iter().zip(cubes) {
            signed.look_up(simd, modulus, scratch);
            cubes.clear();
            cubes.extend(scratch.iter().map(|&number| number as u8));
            cubes.extend([0; BYTES]);
        }
    }

    /// Replaces `scores` with those of some lanes, and pads them with one that no tier has.
    #[inline(always)]
    pub(super) fn of_run<S: Simd>(
        &self,
        simd: S,
        fixed: i64,
        cubes: &Cubes,
        run: Range<usize>,
        scores: &mut Vec<u16>,
    ) {
        let length = run.len().next_multiple_of(BYTES);
        scores.resize(length / 2, 0);
        let mut columns: [_; PRIMES] = std::array::from_fn(|at| {
            let points = &self.primes[at].1[fixed.rem_euclid(Weights::PRIMES[at + 1].into()) as usize];
            (cubes[at][run.start..][..length].chunks_exact(2 * S::LANES), *points)
        });
        let parity = simd.splat(0x101 * u16::from(self.by_parity[(fixed & 1) as usize]));
        for scores in scores.chunks_exact_mut(S::LANES) {
            let mut sum = parity;
            for (cubes, points) in &mut columns {
                // No score passes 126, so no byte carries into its neighbour.
                sum = sum
                    .add(simd.load_bytes(cubes.next().expect("as long as the scores")).look_up_bytes(points));
            }
            sum.store(scores);
        }
        bytemuck::cast_slice_mut(scores)[run.len()..].fill(Weights::HIGHEST_SCORE + 1);
    }
}
