//! The Chinese remainder stage: the j and i of the progression in each lane of a chunk.
//!
//! j = (root − r)/b mod a needs an inverse for every lane. Montgomery's trick gets them all from one
//! inversion and three multiplications each, in several chains so that the multiplications overlap.

use super::Chunk;
use crate::sieve::LEAST_RATIO;
use crate::sieve::fractions::{Factor, half_step};
use crate::simd::{Ring, SHORT_LIFT, SignedRing, Simd, Vector, WIDEST, WIDEST_SIGNED_RING};
use crate::tuning::CHUNK_LANES;
use cubes_numbers::congruences::Rule;
use cubes_numbers::modular::{bit_length, inverse};

/// One 16-bit value for each lane of a chunk.
pub type Column = [u16; CHUNK_LANES];

static LANE_NUMBERS: Column = {
    let (mut numbers, mut lane) = ([0; CHUNK_LANES], 0);
    while lane < CHUNK_LANES {
        (numbers[lane], lane) = (lane as u16, lane + 1);
    }
    numbers
};

/// Enough to hide the latency of a multiplication.
const CHAINS: usize = 4;

/// The lanes that take one step in each chain. They fill at most a vector.
pub const fn row<S, R: Ring<S>>() -> usize {
    CHAINS * R::WIDTH
}

/// The progressions of one chunk, for one root of the fixed part.
#[repr(C, align(64))]
pub struct Progressions {
    pub j: [u64; CHUNK_LANES],
    /// The limbs of j that can be other than 0.
    pub j_limbs: [Column; 4],
    pub i: Column,
    /// Twice the number of those limbs, less one if the highest is below 2^7 and so takes one multiplication.
    pub halves: usize,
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
    /// The lanes must be coprime to a, up to the end of their last row.
    #[inline(always)]
    pub fn prepare<S, R: SignedRing<S, Element = E>>(&mut self, ring: R, a: u64, chunk: Chunk) {
        let (signed, starts) =
            (chunk.of(chunk.signed, row::<S, R>()), chunk.of(&chunk.side.starts, row::<S, R>()));
        if chunk.largest < SHORT_LIFT {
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
        let (count, one) = (signed.len() / R::WIDTH, ring.small(1));
        self.inverses.resize(CHUNK_LANES / R::WIDTH, one);
        self.lifted.resize(CHUNK_LANES / R::WIDTH, one);
        let (inverses, lifted) = (&mut self.inverses[..count], &mut self.lifted[..count]);

        let mut products = [one; CHAINS];
        let rows = inverses.chunks_exact_mut(CHAINS).zip(lifted.chunks_exact_mut(CHAINS));
        for ((before, lifted), signed) in rows.zip(signed.chunks_exact(row::<S, R>())) {
            for chain in 0..CHAINS {
                (before[chain], lifted[chain]) =
                    (products[chain], lift::<S, R, SHORT>(ring, &signed[chain * R::WIDTH..]));
                products[chain] = ring.mul(products[chain], lifted[chain]);
            }
        }
        invert_chains(ring, a, &mut products);
        let rows = inverses.chunks_exact_mut(CHAINS).zip(lifted.chunks_exact_mut(CHAINS));
        for ((inverses, lifted), starts) in rows.zip(starts.chunks_exact(row::<S, R>())).rev() {
            for chain in 0..CHAINS {
                inverses[chain] = ring.mul(inverses[chain], products[chain]);
                products[chain] = ring.mul(products[chain], lifted[chain]);
                lifted[chain] = lift::<S, R, SHORT>(ring, &starts[chain * R::WIDTH..]);
            }
        }
    }

    /// Writes j = (root − start)/B for each lane.
    #[inline(always)]
    pub fn combine<S, R: SignedRing<S, Element = E>>(&self, ring: R, root: u64, j: &mut [u64]) {
        let root = ring.small(root);
        for ((j, &inverse), &start) in j.chunks_exact_mut(R::WIDTH).zip(&self.inverses).zip(&self.lifted) {
            ring.lower(ring.mul_difference(root, start, inverse), j);
        }
    }
}

#[inline(always)]
fn lift<S, R: SignedRing<S>, const SHORT: bool>(ring: R, values: &[i64]) -> R::Element {
    if SHORT { ring.lift_short(values) } else { ring.lift(values) }
}

/// Inverts the chains' products, by multiplying each by all the others and inverting the total.
#[inline(always)]
fn invert_chains<S, R: SignedRing<S>>(ring: R, a: u64, products: &mut [R::Element; CHAINS]) {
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
    let rest = ring.mul(others, ring.small(inverse(totals[0], a)));
    let (over_wx, over_yz) = (ring.mul(rest, yz), ring.mul(rest, wx));
    *products = [ring.mul(over_wx, x), ring.mul(over_wx, w), ring.mul(over_yz, z), ring.mul(over_yz, y)];
}

impl Progressions {
    pub fn new() -> Box<Self> {
        let column = [0; CHUNK_LANES];
        Box::new(Self { j: [0; CHUNK_LANES], j_limbs: [column; 4], i: column, halves: 0 })
    }

    /// Cuts j into limbs, and finds i from u = (r/b + j)/a + i.
    ///
    /// The error of the fraction is at most 163/2 + 10, below the 2^15/162 that the largest stride allows.
    #[inline(always)]
    pub fn meet_rule<S: Simd>(
        &mut self,
        simd: S,
        a: u64,
        rule: Rule,
        minus_inverse: &[Factor; 4],
        chunk: Chunk,
    ) {
        let ratios = chunk.of(&chunk.side.residues[0], S::LANES);
        let bits = bit_length(a - 1) as usize;
        self.halves = bits.div_ceil(16) + (bits + 8) / 16;
        match self.halves.div_ceil(2) {
            0 => self.find_i::<S, 0>(simd, rule, minus_inverse, ratios),
            1 => self.find_i::<S, 1>(simd, rule, minus_inverse, ratios),
            2 => self.find_i::<S, 2>(simd, rule, minus_inverse, ratios),
            3 => self.find_i::<S, 3>(simd, rule, minus_inverse, ratios),
            _ => self.find_i::<S, 4>(simd, rule, minus_inverse, ratios),
        }
    }

    #[inline(always)]
    fn find_i<S: Simd, const LIMBS: usize>(
        &mut self,
        simd: S,
        Rule { stride, residue }: Rule,
        &minus_inverse: &[Factor; 4],
        ratios: &[u16],
    ) {
        let wanted = Factor::new(u64::from(residue + LEAST_RATIO * (stride - 1)), stride).of_constant(1);
        let start = simd.splat(half_step(stride).wrapping_add(wanted));
        for (at, ratios) in (0..CHUNK_LANES).step_by(S::LANES).zip(ratios.chunks_exact(S::LANES)) {
            let mut sum =
                start.add(minus_inverse[0].splat(simd).of_small(simd.load(ratios).and(simd.splat(0xff))));
            let limbs = simd.limbs(&self.j[at..]);
            for limb in 0..LIMBS {
                limbs[limb].store(&mut self.j_limbs[limb][at..]);
                sum = sum.add(minus_inverse[limb].splat(simd).of_limb(limbs[limb]));
            }
            sum.mul_high(simd.splat(stride)).add(simd.splat(LEAST_RATIO)).store(&mut self.i[at..]);
        }
    }

    /// The first term in one lane.
    #[inline(always)]
    pub(super) fn first(&self, lane: usize, a: u64, signed: i64, start: i64) -> u128 {
        let j = if self.halves == 0 { 0 } else { self.j[lane] };
        let (b, i) = (signed.unsigned_abs(), self.i[lane]);
        u128::from(start.unsigned_abs() + b * j) + u128::from(a * b) * u128::from(i)
    }

    /// Sums a hash of each first term and its d, which does not depend on how d was split into a·b.
    #[inline(always)]
    pub fn digest<S: Simd>(&self, simd: S, a: u64, chunk: Chunk) -> u64 {
        const MIXER: u16 = 0x9e37;
        const SPREADER: u64 = 0x9e37_79b9_7f4a_7c15;
        let (signed, starts) =
            (chunk.of(chunk.low_signed, S::LANES), chunk.of(&chunk.side.low_starts, S::LANES));
        let count = chunk.count;
        let (low_a, odd_a) = (simd.splat(a as u16), simd.splat((a >> a.trailing_zeros()) as u16));
        let keep_j = simd.splat(if self.halves == 0 { 0 } else { u16::MAX });
        // Summed a byte at a time, so that no lane overflows.
        const { assert!(CHUNK_LANES / 4 <= 256) };
        let [mut low_sums, mut high_sums] = [simd.splat(0); 2];
        let lanes = signed.chunks_exact(S::LANES).zip(starts.chunks_exact(S::LANES));
        for (at, (signed, start)) in (0..CHUNK_LANES).step_by(S::LANES).zip(lanes) {
            let (j, i) = (simd.load(&self.j_limbs[0][at..]), simd.load(&self.i[at..]));
            let (signed, steps) = (simd.load(signed), j.and(keep_j).add(i.mul_low(low_a)));
            // The first term times the odd part of d. The sign of B comes in twice, and cancels.
            let product = simd.load(start).add(signed.mul_low(steps)).mul_low(signed.mul_low(odd_a));
            let in_use = simd.splat(count as u16).greater(simd.load(&LANE_NUMBERS[at..]));
            let hash = product.xor(product.mul_high(simd.splat(MIXER))).and(in_use);
            low_sums = low_sums.add(hash.and(simd.splat(0xff)));
            high_sums = high_sums.add(hash.high_bytes());
        }
        let sum = total::<S>(low_sums) + (total::<S>(high_sums) << 8);
        (u64::from(sum) + ((count as u64) << 16)).wrapping_mul(SPREADER)
    }
}

/// Each lane must be at most 2^16 over the words in a vector, since those are added first.
#[inline(always)]
fn total<S: Simd>(vector: S::Vector) -> u32 {
    let mut words = [0u64; WIDEST / 4];
    vector.store(bytemuck::cast_slice_mut(&mut words));
    let sums: [u16; 4] = bytemuck::cast(words.iter().sum::<u64>());
    sums.into_iter().map(u32::from).sum()
}
