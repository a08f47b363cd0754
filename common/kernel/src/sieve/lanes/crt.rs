//! The Chinese remainder stage: the j of the progression in each lane of a chunk.
//!
//! The stride c is coprime to m, so one modulus m = a·c serves for the root and for the rule. Then
//! j = (root − r)/b + shift needs an inverse for every lane. Montgomery's trick gets them all from one
//! inversion and three multiplications each, in several chains so that the multiplications overlap.

use super::Chunk;
use super::progressions::Goal;
use crate::simd::{Ring, SignedRing, WIDEST, WIDEST_SIGNED_RING};
use crate::tuning::CHUNK_LANES;
use cubes_numbers::modular::inverse;

/// Enough to hide the latency of a multiplication.
const CHAINS: usize = 4;

/// The lanes that take one step in each chain. They fill at most a vector.
pub const fn row<S, R: Ring<S>>() -> usize {
    CHAINS * R::WIDTH
}

/// Scratch memory for the inverses of a chunk modulo m.
pub struct Inverses<E> {
    inverses: Vec<E>,
    /// First the lifted lanes, and then their starts.
    lifted: Vec<E>,
}

impl<E> Default for Inverses<E> {
    fn default() -> Self {
        Self { inverses: Vec::new(), lifted: Vec::new() }
    }
}

impl<E: Copy> Inverses<E> {
    /// The lanes must be coprime to m.
    #[inline(always)]
    pub fn prepare<S, R: SignedRing<S, Element = E>>(&mut self, ring: R, m: u64, chunk: Chunk) {
        if chunk.largest < R::short_below(m) {
            self.invert::<S, R, true>(ring, m, chunk);
        } else {
            self.invert::<S, R, false>(ring, m, chunk);
        }
    }

    #[inline(always)]
    fn invert<S, R: SignedRing<S, Element = E>, const SHORT: bool>(&mut self, ring: R, m: u64, chunk: Chunk) {
        let [signed, starts] = [chunk.signed, &chunk.side.starts].map(|all| chunk.of(all, row::<S, R>()));
        let (count, one) = (signed.len() / R::WIDTH, ring.small(1));
        self.inverses.resize(CHUNK_LANES / R::WIDTH, one);
        self.lifted.resize(CHUNK_LANES / R::WIDTH, one);
        let (inverses, lifted) = (&mut self.inverses[..count], &mut self.lifted[..count]);

        // Past the chunk, the lanes need not be coprime to m.
        let (whole, last) = signed.split_at(signed.len() - row::<S, R>());
        let mut padded = [1; WIDEST];
        for (lane, (padded, &signed)) in (whole.len()..).zip(padded.iter_mut().zip(last)) {
            *padded = if lane < chunk.count { signed } else { 1 };
        }
        let mut products = [one; CHAINS];
        let rows = inverses.chunks_exact_mut(CHAINS).zip(lifted.chunks_exact_mut(CHAINS));
        for ((before, lifted), signed) in rows.zip(whole.chunks_exact(row::<S, R>()).chain([&padded[..]])) {
            for chain in 0..CHAINS {
                (before[chain], lifted[chain]) =
                    (products[chain], lift::<S, R, SHORT>(ring, &signed[chain * R::WIDTH..]));
                products[chain] = ring.mul(products[chain], lifted[chain]);
            }
        }
        invert_chains(ring, m, &mut products);
        let rows = inverses.chunks_exact_mut(CHAINS).zip(lifted.chunks_exact_mut(CHAINS));
        for ((inverses, lifted), starts) in rows.zip(starts.chunks_exact(row::<S, R>())).rev() {
            for chain in 0..CHAINS {
                inverses[chain] = ring.mul(inverses[chain], products[chain]);
                products[chain] = ring.mul(products[chain], lifted[chain]);
                lifted[chain] = lift::<S, R, SHORT>(ring, &starts[chain * R::WIDTH..]);
            }
        }
    }

    /// Writes j = (root − start)/B + shift for each lane.
    #[inline(always)]
    pub fn combine<S, R: SignedRing<S, Element = E>>(&self, ring: R, goal: Goal, j: &mut [u64]) {
        let (root, shift) = (ring.small(goal.root as u64), ring.small(goal.shift as u64));
        for ((j, &inverse), &start) in j.chunks_exact_mut(R::WIDTH).zip(&self.inverses).zip(&self.lifted) {
            ring.lower(ring.mul_difference(root, start, inverse, shift), j);
        }
    }
}

#[inline(always)]
fn lift<S, R: SignedRing<S>, const SHORT: bool>(ring: R, values: &[i64]) -> R::Element {
    if SHORT { ring.lift_short(values) } else { ring.lift(values) }
}

/// Inverts the chains' products, by multiplying each by all the others and inverting the total.
#[inline(always)]
fn invert_chains<S, R: SignedRing<S>>(ring: R, m: u64, products: &mut [R::Element; CHAINS]) {
    let [w, x, y, z] = *products;
    let (wx, yz) = (ring.mul(w, x), ring.mul(y, z));
    let (mut total, mut others) = (ring.mul(wx, yz), ring.small(1));
    let mut totals = [0; WIDEST_SIGNED_RING];
    // Each round doubles the group of lanes whose product a lane knows.
    for round in 0..R::WIDTH.ilog2() {
        ring.lower(total, &mut totals);
        let partners: [i64; WIDEST_SIGNED_RING] =
            std::array::from_fn(|lane| totals[lane ^ 1 << round] as i64);
        let partners = ring.lift_short(&partners);
        (total, others) = (ring.mul(total, partners), ring.mul(others, partners));
    }
    ring.lower(total, &mut totals);
    let rest = ring.mul(others, ring.small(inverse(totals[0], m)));
    let (over_wx, over_yz) = (ring.mul(rest, yz), ring.mul(rest, wx));
    *products = [ring.mul(over_wx, x), ring.mul(over_wx, w), ring.mul(over_yz, z), ring.mul(over_yz, y)];
}
