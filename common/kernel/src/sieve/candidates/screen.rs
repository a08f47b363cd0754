//! The first filter of candidates: the Legendre test modulo the primes that the short sieve uses last or not at
//! all, for a vector of candidates at a time. Solutions and witnesses both pass it.

use crate::sieve::fractions::{Factor, top_of};
use crate::sieve::moduli::{PAIRS, Pair};
use crate::sieve::short::REGISTER_PAIRS;
use crate::simd::{Simd, SmallTable, Vector, WIDEST};

/// The candidates that are screened together.
pub const QUEUE: usize = 256;

/// The kinds of residue that are not 0.
const SQUARE: u16 = 1 << 8;
const NO_SQUARE: u16 = 2 << 8;

/// D and w, as a structure of arrays.
#[repr(C, align(64))]
pub struct Queue {
    sums: [u64; QUEUE],
    /// The low and the high word.
    heights: [[u64; QUEUE]; 2],
    pub length: usize,
}

pub struct Screen([OfPair; PAIRS - REGISTER_PAIRS]);

struct OfPair {
    ones: [Factor; 6],
    primes: [OfPrime; 2],
}

/// Δ = 3D·E is no square exactly if one of 3D and E = (4k − D³) − 4z³ is a square and the other is not.
struct OfPrime {
    /// For each D: 4k − D³, and the kind that E must not be.
    of_sum: SmallTable<128>,
    /// For each z: −4z³.
    of_z: SmallTable<128>,
    kinds: SmallTable<128>,
}

impl Queue {
    pub const EMPTY: Self = Self { sums: [0; QUEUE], heights: [[0; QUEUE]; 2], length: 0 };

    /// Writes past the end, which must be below [`QUEUE`]. The caller decides whether it counts.
    #[inline(always)]
    pub fn offer(&mut self, sum: i64, height: u128) {
        let at = self.length % QUEUE;
        (self.sums[at], self.heights[0][at], self.heights[1][at]) =
            (sum as u64, height as u64, (height >> 64) as u64);
    }

    #[inline(always)]
    pub fn get(&self, at: usize) -> (i64, u128) {
        (self.sums[at] as i64, u128::from(self.heights[1][at]) << 64 | u128::from(self.heights[0][at]))
    }
}

impl OfPrime {
    fn new(k: u64, q: u16) -> Self {
        let reduce = |n: i64| n.rem_euclid(q.into()) as u16;
        let kind = |n: u16| match n % q {
            0 => 0,
            n if (1..q).any(|v| v * v % q == n) => SQUARE,
            _ => NO_SQUARE,
        };
        let other = |kind: u16| if kind == 0 { 0 } else { kind ^ SQUARE ^ NO_SQUARE };
        Self {
            of_sum: SmallTable::new(q, |sum| {
                reduce(4 * k as i64 - i64::from(sum).pow(3)) | other(kind(3 * sum))
            }),
            of_z: SmallTable::new(q, |z| reduce(-4 * i64::from(z).pow(3))),
            kinds: SmallTable::new(q, kind),
        }
    }
}

impl Screen {
    pub fn new(k: u64) -> Self {
        let pairs = std::array::from_fn(|at| Pair::number(REGISTER_PAIRS + at));
        Self(pairs.map(|pair| OfPair { ones: pair.ones(), primes: pair.0.map(|q| OfPrime::new(k, q)) }))
    }

    /// Lists the places of the candidates that pass, and counts them. Each w must be below 2^96.
    #[inline(always)]
    pub fn list_passing<S: Simd>(&self, simd: S, queue: &Queue, passed: &mut [u16; QUEUE + WIDEST]) -> usize {
        let mut count = 0;
        for at in (0..queue.length.min(QUEUE).div_ceil(S::LANES)).map(|vector| vector * S::LANES) {
            let mut sums = simd.limbs(&queue.sums[at..]);
            sums[3] = sums[3].xor(simd.splat(1 << 15));
            let ([a, b, c, d], [e, f, ..]) =
                (simd.limbs(&queue.heights[0][at..]), simd.limbs(&queue.heights[1][at..]));
            let heights = [a, b, c, d, e, f];
            let failures = [
                self.failures::<S, 0>(simd, sums, heights),
                self.failures::<S, 1>(simd, sums, heights),
                self.failures::<S, 2>(simd, sums, heights),
                self.failures::<S, 3>(simd, sums, heights),
            ];
            let passes = simd.splat(1).greater(failures[0].or(failures[1]).or(failures[2]).or(failures[3]));
            count += simd.list_occupied(passes, at as u16, &mut passed[count..]);
        }
        passed[..count].partition_point(|&at| usize::from(at) < queue.length)
    }

    /// Not 0 where one pair of primes rules a candidate out. Takes the limbs of D + 2^63, and of w.
    ///
    /// The fraction of D falls short by less than 9 units, and that of w by less than 13.
    #[inline(always)]
    fn failures<S: Simd, const AT: usize>(
        &self,
        simd: S,
        sums: [S::Vector; 4],
        heights: [S::Vector; 6],
    ) -> S::Vector {
        let (pair, OfPair { ones, primes }) = (Pair::number(REGISTER_PAIRS + AT), &self.0[AT]);
        // Where D is not negative, z = −w. Its fraction is then too large, and starts from the foot of its span.
        let negates = sums[3].shift_down(15).greater(simd.splat(0));
        let (mut sum, mut height) =
            (simd.splat(pair.signed_start(4)), simd.splat(top_of(0, pair.product())).or(negates));
        for limb in 0..6 {
            height = height.add(ones[limb].splat(simd).of_limb(heights[limb]));
            if limb < 4 {
                sum = sum.add(ones[limb].splat(simd).of_limb(sums[limb]));
            }
        }
        let (z, mut failures) = (height.xor(negates), simd.splat(0));
        for (side, (prime, q)) in primes.iter().zip(pair.0).enumerate() {
            let of_sum = simd.look_up(&prime.of_sum, q, pair.residues(simd, sum, side));
            let value =
                of_sum.and(simd.splat(0xff)).add(simd.look_up(&prime.of_z, q, pair.residues(simd, z, side)));
            failures =
                failures.or(of_sum.and(simd.look_up(&prime.kinds, q, value.min(value.sub(simd.splat(q))))));
        }
        failures
    }
}
