//! The bit patterns with which short progressions are sieved.
//!
//! Modulo q, whether the term with ratio u survives depends only on u and on D³. A *row* holds, for one D³,
//! a bit for each u = c·n, where c is the stride. A progression is then a run of consecutive bits from
//! n = u₀/c. Since 8 is a unit modulo q, the same run also starts at the byte u₀/8c mod q, so one unaligned
//! load tests many terms.

use crate::sieve::bits::{STEP_BYTES, repeat_bits};
use crate::sieve::fractions::Factor;
use crate::sieve::lanes::Column;
use crate::sieve::moduli::{MODULI, Pair, residues};
use crate::simd::{NARROW, Simd, Vector, Width};
use cubes_numbers::modular::{factorise, gcd};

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
pub fn advanced<S: Width>(simd: S, indices: S::Vector, bytes: S::Vector, q: S::Vector) -> S::Vector {
    let row = indices.and(simd.splat(ROW_MASK));
    let offset = indices.sub(row).add(bytes);
    row.add(offset.min(offset.sub(q)))
}

/// For each modulus, each lane's byte in the rows.
pub type Indices = [Column; NARROW];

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

/// What one modulus needs to know about the fixed part A = ±a.
pub struct Fixed {
    /// A³.
    cube: Factor,
    /// The share of terms that survive, over all lanes coprime to the modulus.
    pub density: f32,
}

impl Fixed {
    /// Writes the rows of one modulus, and returns what goes with each residue of A.
    pub fn all(k: u64, q: u64, stride: u64, bytes: &mut RowBytes) -> Vec<Self> {
        let densities = write_rows(k, q, stride, |_| true, bytes);
        let units: Vec<u64> = (1..q).filter(|&lane| gcd(lane, q) == 1).collect();
        let fixed = |a: u64| {
            let of_lanes = units.iter().filter_map(|lane| densities[((a * lane).pow(3) % q) as usize]);
            Self {
                cube: Factor::new(a.pow(3), q as u16),
                density: of_lanes.sum::<f32>() / units.len() as f32,
            }
        };
        (0..q).map(fixed).collect()
    }

    /// Finds each lane's byte in the rows of one modulus of a pair: the row for D³, and then its offset.
    ///
    /// The row's fraction falls short by less than the 143 units that it starts from, and a span has at least 458.
    #[inline(always)]
    pub fn point<S: Simd>(&self, simd: S, pair: Pair, side: usize, lanes: [&[u16]; 2], indices: &mut Column) {
        let (q, [fractions, cubes]) = (pair.0[side], lanes.map(|lanes| lanes.chunks_exact(S::LANES)));
        let (cofactor, shift) = (pair.0[1 - side], 8 * side as u32);
        let (start, cube) = (simd.splat(143), self.cube.splat(simd));
        for ((fractions, cubes), indices) in fractions.zip(cubes).zip(indices.chunks_exact_mut(S::LANES)) {
            let cubes = simd.load(cubes).shift_down(shift).and(simd.splat(0xff));
            let row = cube.of_small(cubes).add(start).mul_high(simd.splat(q * ROW_BYTES as u16));
            row.and(simd.splat(ROW_MASK))
                .add(residues(simd, simd.load(fractions), q, cofactor))
                .store(indices);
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
    let of_primes = Vec::from_iter(primes.iter().map(|&p| rows_of_prime(k, p, stride)));
    let mut densities = vec![None; q as usize];
    for cube in (0..q).map(|sum| (sum.pow(3) % q) as usize) {
        densities[cube].get_or_insert_with(|| {
            let mut row = vec![true; q as usize];
            for rows in &of_primes {
                row.iter_mut()
                    .zip(rows[cube % rows.len()].iter().cycle())
                    .for_each(|(bit, other)| *bit &= other);
            }
            repeat_bits(&row, &mut bytes[cube * ROW_BYTES..][..q as usize + STEP_BYTES]);
            row.iter().filter(|&&bit| bit).count() as f32 / q as f32
        });
    }
    densities
}

/// For each D³ modulo a prime, whether Δ is a square for each u = `stride`·n.
pub fn rows_of_prime(k: u64, p: u64, stride: u64) -> Vec<Vec<bool>> {
    let mut is_square = vec![false; p as usize];
    (0..p).for_each(|v| is_square[(v * v % p) as usize] = true);
    let ratio_terms = Vec::from_iter((0..p).map(|n| ((4 * (stride * n % p).pow(3) + p - 1) % p) as u16));
    // This is Δ·D². Modulo a prime that divides D it is 0, so nothing is dropped, whatever the offset.
    let row = |cube: u64| {
        let [constant, factor] = [12 * k * cube, 3 * cube * cube].map(|n| (n % p) as u16);
        ratio_terms.iter().map(|term| is_square[usize::from((constant + factor * term) % p as u16)]).collect()
    };
    (0..p).map(row).collect()
}
