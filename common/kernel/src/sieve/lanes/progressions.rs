//! The progressions of one chunk, for one root of the fixed part, and their digest.

use super::Chunk;
use crate::sieve::LEAST_RATIO;
use crate::simd::{Simd, Vector, WIDEST};
use crate::tuning::CHUNK_LANES;
use cubes_numbers::congruences::Rule;
use cubes_numbers::modular::inverse;

/// One 16-bit value for each lane of a chunk.
pub type Column = [u16; CHUNK_LANES];

/// j is below 162·2^63.
pub const MOST_LIMBS: usize = 5;

static LANE_NUMBERS: Column = {
    let (mut numbers, mut lane) = ([0; CHUNK_LANES], 0);
    while lane < CHUNK_LANES {
        (numbers[lane], lane) = (lane as u16, lane + 1);
    }
    numbers
};

#[repr(C, align(64))]
pub struct Progressions {
    /// Its low 64 bits.
    pub j: [u64; CHUNK_LANES],
    /// Those of its limbs that can be other than 0, and how many they are: at least one.
    pub j_limbs: [Column; MOST_LIMBS],
    pub limbs: usize,
}

/// What a root of the fixed part and a rule ask of j: that B·(j − `shift`) + start ≡ `root` modulo m = a·c.
#[derive(Clone, Copy)]
pub struct Goal {
    pub modulus: u128,
    pub root: u128,
    pub shift: u128,
}

impl Goal {
    /// `root` is below a, or is a itself. `over_a` is 1/a modulo the stride.
    #[inline(always)]
    pub fn new(a: u64, root: u64, Rule { stride, residue }: Rule, over_a: u16) -> Self {
        let [c, residue, least, over_a] = [stride, residue, LEAST_RATIO, over_a].map(u32::from);
        // With a root that is 0 modulo c, the shift alone gives u its residue.
        let lift = (c - (root % u64::from(c)) as u32) * over_a % c;
        let [modulus, root, shift] = [(0, c), (root, lift), (0, (residue + least * (c - 1)) % c)]
            .map(|(rest, times)| u128::from(rest) + u128::from(a) * u128::from(times));
        Self { modulus, root, shift }
    }
}

impl Progressions {
    pub fn new() -> Box<Self> {
        Box::new(Self { j: [0; CHUNK_LANES], j_limbs: [[0; CHUNK_LANES]; MOST_LIMBS], limbs: 1 })
    }

    /// Finds j for a modulus m that is too large for any ring. Then b is tiny, and can be the modulus instead.
    #[cold]
    pub fn find_singly(&mut self, Goal { modulus, root, shift }: Goal, chunk: Chunk) {
        for lane in 0..chunk.count {
            let (b, signed, start) = (chunk.b(lane), chunk.signed[chunk.start + lane], chunk.start(lane));
            let (difference, m) = (root as i128 - i128::from(start), modulus as i128);
            // So many times m make the difference a multiple of b.
            let times =
                -difference * i128::from(inverse((modulus % u128::from(b)) as u64, b)) % i128::from(b);
            let j = ((difference + times * m) / i128::from(signed) + shift as i128).rem_euclid(m);
            (self.j[lane], self.j_limbs[4][lane]) = (j as u64, (j >> 64) as u16);
        }
    }

    #[inline(always)]
    pub fn j(&self, lane: usize) -> u128 {
        let top = if self.limbs == MOST_LIMBS { self.j_limbs[4][lane % CHUNK_LANES] } else { 0 };
        u128::from(top) << 64 | u128::from(self.j[lane % CHUNK_LANES])
    }

    /// Cuts j, which is below `modulus`, into limbs. Returns the digest.
    #[inline(always)]
    pub fn finish<S: Simd>(&mut self, simd: S, modulus: u128, chunk: Chunk) -> u64 {
        self.limbs = ((modulus - 1) | 1).ilog2() as usize / 16 + 1;
        match self.limbs {
            1 => self.split::<S, 1>(simd, chunk),
            2 => self.split::<S, 2>(simd, chunk),
            3 => self.split::<S, 3>(simd, chunk),
            _ => self.split::<S, 4>(simd, chunk),
        }
    }

    /// The digest sums a hash of each first term and its d, which does not depend on how d was split into a·b.
    #[inline(always)]
    fn split<S: Simd, const LIMBS: usize>(&mut self, simd: S, chunk: Chunk) -> u64 {
        const MIXER: u16 = 0x9e37;
        const SPREADER: u64 = 0x9e37_79b9_7f4a_7c15;
        let (signed, starts) =
            (chunk.of(chunk.low_signed, S::LANES), chunk.of(&chunk.side.low_starts, S::LANES));
        let (a, count) = (chunk.fixed.unsigned_abs(), chunk.count);
        let (least, odd_a) =
            (simd.splat((a as u16).wrapping_mul(LEAST_RATIO)), simd.splat((a >> a.trailing_zeros()) as u16));
        // The high bytes are summed apart too, which shows how often the sum of a lane has wrapped.
        const { assert!(CHUNK_LANES / 4 <= 256) };
        let [mut sums, mut high_sums] = [simd.splat(0); 2];
        let lanes = signed.chunks_exact(S::LANES).zip(starts.chunks_exact(S::LANES));
        for (at, (signed, start)) in (0..CHUNK_LANES).step_by(S::LANES).zip(lanes) {
            let (limbs, signed) = (simd.limbs(&self.j[at..]), simd.load(signed));
            for (limb, column) in limbs.into_iter().zip(&mut self.j_limbs).take(LIMBS) {
                limb.store(&mut column[at..]);
            }
            // The first term times the odd part of d. The sign of B comes in twice, and cancels.
            let product =
                simd.load(start).add(signed.mul_low(limbs[0].add(least))).mul_low(signed.mul_low(odd_a));
            let mut hash = product.xor(product.mul_high(simd.splat(MIXER)));
            if at + S::LANES > count {
                hash = hash.and(simd.splat(count as u16).greater(simd.load(&LANE_NUMBERS[at..])));
            }
            (sums, high_sums) = (sums.add(hash), high_sums.add(hash.shift_down(8)));
        }
        let low_sums = sums.sub(high_sums.mul_low(simd.splat(1 << 8)));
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
