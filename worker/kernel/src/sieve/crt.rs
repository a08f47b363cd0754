//! The Chinese remainder stage: the j and i of the progression in each lane of a chunk.
//!
//! j = (root − r)/b mod a needs an inverse for every lane. Montgomery's trick gets them all from one
//! inversion and three multiplications each, in sixteen chains so that the multiplications overlap.

use super::LEAST_RATIO;
use super::congruences::Rule;
use super::fractions::{Factor, half_step};
use crate::modular::{bit_length, inverse};
use crate::simd::{LANES, SHORT_LIFT, SignedRing, Simd, Vector};
use crate::tuning::CHUNK_LANES;

/// One 16-bit value for each lane of a chunk, a vector at a time.
pub type Column = [[u16; LANES]; CHUNK_LANES / LANES];

/// The progressions of one chunk, for one root of the fixed part.
#[repr(C, align(64))]
pub struct Progressions {
    pub j: [u64; CHUNK_LANES],
    /// The limbs of j that can be other than 0.
    pub j_limbs: [Column; 4],
    pub i: Column,
    pub limbs: usize,
}

/// Scratch memory for the inverses of a chunk modulo a.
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
    /// Takes the signed lanes and their starts, a whole number of vectors of each. Lanes must be coprime to a.
    #[inline(always)]
    pub fn prepare<S, R: SignedRing<S, Element = E>>(
        &mut self,
        ring: R,
        a: u64,
        signed: &[i64],
        starts: &[i64],
    ) {
        // Lanes rise, and only padding follows the largest.
        if signed[signed.len() - LANES..].iter().all(|b| b.unsigned_abs() < SHORT_LIFT) {
            self.invert::<S, R, true>(ring, a, signed, starts);
        } else {
            self.invert::<S, R, false>(ring, a, signed, starts);
        }
    }

    #[inline(always)]
    fn invert<S, R: SignedRing<S, Element = E>, const SHORT: bool>(
        &mut self,
        ring: R,
        a: u64,
        signed: &[i64],
        starts: &[i64],
    ) {
        let (chains, count, one) = (LANES / R::WIDTH, signed.len() / R::WIDTH, ring.small(1));
        self.inverses.resize(CHUNK_LANES / R::WIDTH, one);
        self.lifted.resize(CHUNK_LANES / R::WIDTH, one);
        let (inverses, lifted) = (&mut self.inverses[..count], &mut self.lifted[..count]);

        let mut products = [one; LANES];
        let rows = inverses.chunks_exact_mut(chains).zip(lifted.chunks_exact_mut(chains));
        for ((before, lifted), signed) in rows.zip(signed.chunks_exact(LANES)) {
            for chain in 0..chains {
                (before[chain], lifted[chain]) =
                    (products[chain], lift::<S, R, SHORT>(ring, &signed[chain * R::WIDTH..]));
                products[chain] = ring.mul(products[chain], lifted[chain]);
            }
        }
        invert_chains(ring, a, &mut products);
        let rows = inverses.chunks_exact_mut(chains).zip(lifted.chunks_exact_mut(chains));
        for ((inverses, lifted), starts) in rows.zip(starts.chunks_exact(LANES)).rev() {
            for chain in 0..chains {
                inverses[chain] = ring.mul(inverses[chain], products[chain]);
                products[chain] = ring.mul(products[chain], lifted[chain]);
                lifted[chain] = lift::<S, R, SHORT>(ring, &starts[chain * R::WIDTH..]);
            }
        }
    }

    /// Writes j = (root − start)/B for each lane.
    #[inline(always)]
    pub fn combine<S, R: SignedRing<S, Element = E>>(&self, ring: R, root: i64, j: &mut [u64]) {
        let root = ring.lift(&[root; 4]);
        for ((j, &inverse), &start) in j.chunks_exact_mut(R::WIDTH).zip(&self.inverses).zip(&self.lifted) {
            ring.lower(ring.mul_difference(root, start, inverse), j);
        }
    }
}

#[inline(always)]
fn lift<S, R: SignedRing<S>, const SHORT: bool>(ring: R, values: &[i64]) -> R::Element {
    if SHORT { ring.lift_short(values) } else { ring.lift(values) }
}

/// Inverts the sixteen chains' products, by multiplying each by all the others and inverting the total.
#[inline(always)]
fn invert_chains<S, R: SignedRing<S>>(ring: R, a: u64, products: &mut [R::Element; LANES]) {
    let chains = LANES / R::WIDTH;
    let (mut before, mut total) = (*products, ring.small(1));
    for chain in 0..chains {
        (before[chain], total) = (total, ring.mul(total, products[chain]));
    }
    let mut totals = [0; 4];
    ring.lower(total, &mut totals);
    let mut others = ring.small(1);
    for turn in 1..R::WIDTH {
        let turned = [0, 1, 2, 3].map(|lane| totals[(lane + turn) % 4] as i64);
        others = ring.mul(others, ring.lift(&turned));
    }
    ring.lower(ring.mul(total, others), &mut totals);
    let mut rest = ring.mul(others, ring.lift(&[inverse(totals[0], a) as i64; 4]));
    for chain in (0..chains).rev() {
        (products[chain], rest) = (ring.mul(rest, before[chain]), ring.mul(rest, products[chain]));
    }
}

impl Progressions {
    pub fn new() -> Box<Self> {
        let column = [[0; LANES]; CHUNK_LANES / LANES];
        Box::new(Self { j: [0; CHUNK_LANES], j_limbs: [column; 4], i: column, limbs: 0 })
    }

    /// Cuts j into limbs, and finds i from u = (r/b + j)/a + i. `ratios` are r/b modulo the stride.
    ///
    /// The error of the fraction is at most 163/2 + 10, below the 2^15/162 that the largest stride allows.
    #[inline(always)]
    pub fn meet_rule<S: Simd>(
        &mut self,
        simd: S,
        a: u64,
        rule: Rule,
        minus_inverse: &[Factor; 4],
        ratios: &[u16],
    ) {
        self.limbs = bit_length(a - 1).div_ceil(16) as usize;
        let Rule { stride, residue } = rule;
        let wanted = Factor::new(u64::from(residue + LEAST_RATIO * (stride - 1)), stride).of_constant(1);
        let start = simd.splat(half_step(stride).wrapping_add(wanted));
        for (at, (ratios, j)) in ratios.chunks_exact(LANES).zip(self.j.chunks_exact(LANES)).enumerate() {
            let mut sum = start.add(minus_inverse[0].of_small(simd, simd.load(ratios)));
            for (limb, factor) in minus_inverse.iter().enumerate() {
                if limb < self.limbs {
                    let part = simd.limb(j, limb);
                    self.j_limbs[limb][at] = part.to_array();
                    sum = sum.add(factor.of_limb(simd, part));
                }
            }
            self.i[at] = sum.mul_high(simd.splat(stride)).add(simd.splat(LEAST_RATIO)).to_array();
        }
    }

    /// The first term in one lane.
    #[inline(always)]
    pub fn first(&self, lane: usize, a: u64, signed: i64, start: i64) -> u128 {
        let j = if self.limbs == 0 { 0 } else { self.j[lane] };
        let (b, i) = (signed.unsigned_abs(), self.i.as_flattened()[lane]);
        u128::from(start.unsigned_abs() + b * j) + u128::from(a * b) * u128::from(i)
    }

    /// Sums a hash of each first term and its d, which does not depend on how d was split into a·b.
    ///
    /// The slices hold the lowest limbs of the lanes and of their starts.
    #[inline(always)]
    pub fn digest<S: Simd>(&self, simd: S, a: u64, signed: &[u16], starts: &[u16], count: usize) -> u64 {
        const MIXER: u16 = 0x9e37;
        const SPREADER: u64 = 0x9e37_79b9_7f4a_7c15;
        let (low_a, odd_a) = (simd.splat(a as u16), simd.splat((a >> a.trailing_zeros()) as u16));
        let keep_j = simd.splat(if self.limbs == 0 { 0 } else { u16::MAX });
        let mut hashes: Column = [[0; LANES]; CHUNK_LANES / LANES];
        let lanes = signed.chunks_exact(LANES).zip(starts.chunks_exact(LANES));
        for ((hash, (signed, start)), (j, i)) in
            hashes.iter_mut().zip(lanes).zip(self.j_limbs[0].iter().zip(&self.i))
        {
            let (signed, steps) =
                (simd.load(signed), simd.load(j).and(keep_j).add(simd.load(i).mul_low(low_a)));
            // The first term times the odd part of d. The sign of B comes in twice, and cancels.
            let product = simd.load(start).add(signed.mul_low(steps)).mul_low(signed.mul_low(odd_a));
            *hash = product.xor(product.mul_high(simd.splat(MIXER))).to_array();
        }
        let sum: u32 = hashes.as_flattened()[..count].iter().map(|&hash| u32::from(hash)).sum();
        (u64::from(sum) + ((count as u64) << 16)).wrapping_mul(SPREADER)
    }
}
