//! The bit patterns with which short progressions are sieved.
//!
//! Modulo q, whether the term with ratio u survives depends only on u and on D³. A *row* holds, for one D³,
//! a bit for each u = c·n, where c is the stride. A progression is then a run of consecutive bits from
//! n = u₀/c. Since 8 is a unit modulo q, the same run also starts at the byte u₀/8c mod q, so one unaligned
//! load tests many terms.

use crate::sieve::bits::{STEP_BYTES, repeat_bits};
use crate::sieve::fractions::{Factor, half_step};
use crate::simd::{NARROW, Simd, Vector};
use cubes_numbers::modular::{factorise, gcd, partial_inverse};

/// From one row to the next. So the high byte of an index is its row, and the low byte its offset.
pub const ROW_BYTES: usize = 256;
pub const ROW_MASK: u16 = !(ROW_BYTES as u16 - 1);

/// Any 16-bit index is in bounds, so a look-up needs no check. Past the rows, all bits are clear.
pub type RowBytes = [u8; (1 << 16) + STEP_BYTES];

/// The rows of every modulus, in one block so that a single register points to them all.
pub type AllRows = [RowBytes; NARROW];

/// Where some lanes stand in the rows of each modulus.
pub trait Places {
    fn index(&self, lane: usize, modulus: usize) -> usize;
    /// Moves the first `count` lanes on by a step, for the first `used` moduli.
    fn advance<S: Simd>(&mut self, simd: S, used: usize, count: usize);
}

/// Moves indices on by `bytes`, which are fewer than q, each within its row.
#[inline(always)]
pub fn advanced<S: Simd>(simd: S, indices: S::Vector, bytes: S::Vector, q: S::Vector) -> S::Vector {
    let row = indices.and(simd.splat(ROW_MASK));
    let offset = indices.sub(row).add(bytes);
    row.add(offset.min(offset.sub(q)))
}

/// The rows for one modulus and stride.
pub struct Rows {
    pub q: u16,
    pub half_step: u16,
    /// 1/8c.
    pub per_ratio: Factor,
    /// For each residue of the signed fixed part.
    pub fixed: Vec<Fixed>,
}

/// What one modulus needs to know about the fixed part A = ±a.
pub struct Fixed {
    /// A³.
    pub cube: Factor,
    /// 1/8cA, limb by limb.
    pub per_step_of_lane: [Factor; 4],
    /// The share of terms that survive, over all lanes coprime to the modulus.
    pub density: f32,
}

impl Rows {
    pub fn new(k: u64, q: u64, stride: u64, bytes: &mut RowBytes) -> Self {
        let densities = write_rows(k, q, stride, |_| true, bytes);
        let units: Vec<u64> = (1..q).filter(|&lane| gcd(lane, q) == 1).collect();
        let fixed = |a: u64| {
            let of_lanes = units.iter().filter_map(|lane| densities[((a * lane).pow(3) % q) as usize]);
            Fixed {
                cube: Factor::new(a.pow(3), q as u16),
                per_step_of_lane: Factor::for_limbs(partial_inverse(8 * stride * a % q, q), q as u16),
                density: of_lanes.sum::<f32>() / units.len() as f32,
            }
        };
        Self {
            q: q as u16,
            half_step: half_step(q as u16),
            per_ratio: Factor::new(partial_inverse(8 * stride % q, q), q as u16),
            fixed: (0..q).map(fixed).collect(),
        }
    }
}

/// The 64 terms from a byte on.
#[inline(always)]
pub fn word(rows: &RowBytes, index: usize) -> u64 {
    u64::from_le_bytes(*rows[index..].first_chunk().expect("padded rows"))
}

/// Writes the rows for u = `stride`·n, with the conditions of those primes of q that `count`.
///
/// Returns the share of set bits for each residue that is a cube.
pub fn write_rows(
    k: u64,
    q: u64,
    stride: u64,
    count: impl Fn(u64) -> bool,
    bytes: &mut RowBytes,
) -> Vec<Option<f32>> {
    let primes = Vec::from_iter(factorise(q).into_iter().map(|(p, _)| p).filter(|&p| count(p)));
    let is_square_mod = |n: u64, p: u64| (0..p).any(|v| v * v % p == n % p);
    let is_square: Vec<bool> = (0..q).map(|n| primes.iter().all(|&p| is_square_mod(n, p))).collect();
    let ratio_terms: Vec<u64> = (0..q).map(|n| 4 * (stride * n % q).pow(3) + q - 1).collect();
    let mut densities = vec![None; q as usize];
    for cube in (0..q).map(|sum| sum.pow(3) % q) {
        densities[cube as usize].get_or_insert_with(|| {
            // This is Δ·D². Modulo a prime that divides D it is 0, so nothing is dropped, whatever the offset.
            let survives = |term: &u64| is_square[(3 * cube * (4 * k + cube * term) % q) as usize];
            let pattern: Vec<bool> = ratio_terms.iter().map(survives).collect();
            repeat_bits(&pattern, &mut bytes[cube as usize * ROW_BYTES..][..q as usize + STEP_BYTES]);
            pattern.iter().filter(|&&bit| bit).count() as f32 / q as f32
        });
    }
    densities
}
