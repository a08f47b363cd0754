//! The bit patterns with which short progressions are sieved.
//!
//! Modulo q, whether the term with ratio u survives depends only on u and on D³. A *row* holds, for one D³,
//! a bit for each u = c·n, where c is the stride. A progression is then a run of consecutive bits from
//! n = u₀/c. Since 8 is a unit modulo q, the same run also starts at the byte u₀/8c mod q, so one unaligned
//! load tests many terms.

use super::fractions::{Factor, Moduli, half_step};
use crate::modular::{factorise, gcd, partial_inverse};
use crate::simd::{NARROW, Simd, SmallTable, Vector};
use std::sync::OnceLock;

/// The sieve's moduli, most selective first. Up to 143, the fractions in `short` are exact.
pub const MODULI: [u16; NARROW] = [119, 95, 143, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73];
/// The most bytes that are read from one offset.
pub const STEP_BYTES: usize = 64;
/// From one row to the next. So the high byte of an index is its row, and the low byte its offset.
pub const ROW_BYTES: usize = 256;
/// Every stride divides this.
pub const STRIDE_MULTIPLE: u16 = 162;

/// Any 16-bit index is in bounds, so a look-up needs no check. Past the rows, all bits are clear.
pub type RowBytes = [u8; (1 << 16) + STEP_BYTES];

pub type AllRows = [RowBytes; NARROW];

pub struct RowTables {
    k: u64,
    pub moduli: Moduli<4>,
    /// For each of [`MODULI`] and then [`STRIDE_MULTIPLE`], the inverse and the cube of each residue, in its
    /// low and high byte.
    pub inverses_and_cubes: [SmallTable; NARROW + 1],
    /// For the same moduli, the factor 1, limb by limb.
    pub ones: [[Factor; 4]; NARROW + 1],
    by_stride: Vec<OnceLock<Stride>>,
}

/// The tables for one stride.
pub struct Stride {
    pub rows: [Rows; NARROW],
    /// In one block, so that a single register points to them all.
    pub bytes: Box<AllRows>,
    /// For each a mod c, the factor −1/a modulo c, limb by limb.
    pub minus_inverses: Vec<[Factor; 4]>,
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

/// The lane's modulus number `index`: one of [`MODULI`], or [`STRIDE_MULTIPLE`] after them.
pub fn lane_modulus(index: usize) -> u16 {
    MODULI.get(index).copied().unwrap_or(STRIDE_MULTIPLE)
}

impl RowTables {
    pub fn new(k: u64) -> Self {
        let of_modulus = |index: usize| {
            let (q, mut table) = (u64::from(lane_modulus(index)), [0; 256]);
            (0..q).for_each(|n| table[n as usize] = (partial_inverse(n, q) | (n.pow(3) % q) << 8) as u16);
            table
        };
        Self {
            k,
            moduli: Moduli::new(MODULI, [1; NARROW]),
            inverses_and_cubes: std::array::from_fn(of_modulus),
            ones: std::array::from_fn(|index| Factor::for_limbs(1, lane_modulus(index))),
            by_stride: (0..=STRIDE_MULTIPLE).map(|_| OnceLock::new()).collect(),
        }
    }

    pub fn stride(&self, stride: u16) -> &Stride {
        let c = u64::from(stride);
        self.by_stride[usize::from(stride)].get_or_init(|| {
            let mut bytes: Box<AllRows> = vec![[0; _]; NARROW].try_into().expect("the right length");
            Stride {
                rows: std::array::from_fn(|at| Rows::new(self.k, MODULI[at].into(), c, &mut bytes[at])),
                bytes,
                minus_inverses: (0..c)
                    .map(|a| Factor::for_limbs(c - partial_inverse(a, c), stride))
                    .collect(),
            }
        })
    }
}

impl Rows {
    fn new(k: u64, q: u64, stride: u64, bytes: &mut RowBytes) -> Self {
        let primes = factorise(q);
        let is_square_mod = |n: u64, p: u64| (0..p).any(|v| v * v % p == n % p);
        let is_square: Vec<bool> = (0..q).map(|n| primes.iter().all(|&(p, _)| is_square_mod(n, p))).collect();
        let mut densities = vec![None; q as usize];
        for cube in (0..q).map(|sum| sum.pow(3) % q) {
            densities[cube as usize].get_or_insert_with(|| {
                // This is Δ·D². Modulo a prime that divides D it is 0, so nothing is dropped, whatever the offset.
                let survives =
                    |u: u64| is_square[(3 * cube * (4 * k + cube * (4 * u.pow(3) + q - 1)) % q) as usize];
                let pattern: Vec<bool> = (0..q).map(|n| survives(stride * n % q)).collect();
                repeat_bits(&pattern, &mut bytes[cube as usize * ROW_BYTES..][..q as usize + STEP_BYTES]);
                pattern.iter().filter(|&&bit| bit).count() as f32 / q as f32
            });
        }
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

/// Fills `row` with the bits of `pattern` over and over, lowest bit first.
pub fn repeat_bits(pattern: &[bool], row: &mut [u8]) {
    let period = pattern.len();
    let mut at = 0;
    for byte in &mut row[..period] {
        *byte = (0..8).fold(0, |byte, bit| {
            let set = pattern[at];
            at = if at + 1 == period { 0 } else { at + 1 };
            byte | u8::from(set) << bit
        });
    }
    for start in (period..row.len()).step_by(period) {
        row.copy_within(..period.min(row.len() - start), start);
    }
}

/// The AND of runs of `WORDS` words, which fill one vector or two.
pub struct Survivors<S: Simd, const WORDS: usize> {
    simd: S,
    bits: [S::Vector; 2],
}

impl<S: Simd, const WORDS: usize> Survivors<S, WORDS> {
    const VECTORS: usize = 4 * WORDS / S::LANES;

    #[inline(always)]
    pub fn all(simd: S) -> Self {
        Self { simd, bits: [simd.splat(u16::MAX); 2] }
    }

    #[inline(always)]
    pub fn and(&mut self, run: &[u8]) {
        for at in 0..Self::VECTORS {
            self.bits[at] = self.bits[at].and(self.simd.load_bytes(&run[2 * S::LANES * at..]));
        }
    }

    /// Visits the number of each set bit.
    #[inline(always)]
    pub fn each(self, visit: impl FnMut(u64)) {
        if !self.bits[0].or(self.bits[Self::VECTORS - 1]).is_zero() {
            let mut words = [0u64; 8];
            for at in 0..Self::VECTORS {
                self.bits[at].store(&mut bytemuck::cast_slice_mut(&mut words)[S::LANES * at..]);
            }
            each_bit(self.simd, &words.map(u64::from_le), visit);
        }
    }
}

/// Visits the number of each set bit. With one bit set, as is usual, no branch depends on where it is.
#[inline(always)]
pub fn each_bit<S: Simd>(simd: S, words: &[u64; 8], mut visit: impl FnMut(u64)) {
    let mut occupied = simd.nonzero(words);
    while occupied != 0 {
        let at = occupied.trailing_zeros();
        let mut word = words[at as usize];
        while word != 0 {
            visit(u64::from(64 * at + word.trailing_zeros()));
            word &= word - 1;
        }
        occupied &= occupied - 1;
    }
}
