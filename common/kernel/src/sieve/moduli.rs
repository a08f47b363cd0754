//! The small moduli of the short sieve, and the pairs in which they share one fraction.

use super::fractions::{Factor, top_of};
use crate::simd::{NARROW, Simd, Vector};
use cubes_numbers::modular::{mul_mod, partial_inverse};

/// Most selective first. A prime above 73 would drop witnesses.
pub const MODULI: [u16; NARROW] = [119, 95, 143, 31, 37, 23, 43, 29, 41, 73, 47, 71, 53, 67, 59, 61];

/// The numbers of the two moduli in each pair. No product is above 3,689, which leaves a fraction 17 units.
pub const PARTNERS: [[usize; 2]; PAIRS] =
    [[0, 3], [1, 4], [2, 5], [6, 7], [8, 9], [10, 11], [12, 13], [14, 15]];
pub const PAIRS: usize = NARROW / 2;

/// How many of the first pairs hold so many of the first moduli.
pub fn pairs_for(moduli: usize) -> usize {
    PARTNERS.iter().filter(|[first, _]| *first < moduli).count()
}

/// Two coprime moduli.
#[derive(Clone, Copy)]
pub struct Pair(pub [u16; 2]);

impl Pair {
    pub const fn number(pair: usize) -> Self {
        Self([MODULI[PARTNERS[pair][0]], MODULI[PARTNERS[pair][1]]])
    }

    pub const fn product(self) -> u16 {
        self.0[0] * self.0[1]
    }

    /// The m for which m/q is one modulus's share of 1/n over the product: the two shares add up to it.
    ///
    /// Modulo a prime that divides n it is arbitrary.
    pub fn inverse(self, side: usize, n: u64) -> u64 {
        let [q, other] = [side, 1 - side].map(|side| u64::from(self.0[side]));
        partial_inverse(mul_mod(n % q, other % q, q), q)
    }

    /// Where a sum starts if its variable has so many limbs, and 2^15 added to the highest to give it a sign.
    pub const fn signed_start(self, limbs: usize) -> u16 {
        let product = self.product() as u64;
        top_of(((product - (1 << (16 * limbs - 1)) % product) % product) as u16, self.product())
    }

    /// The factor 1, limb by limb.
    pub const fn ones<const LIMBS: usize>(self) -> [Factor; LIMBS] {
        Factor::for_limbs(1, self.product())
    }

    /// From fractions of the product to residues modulo one of the two.
    #[inline(always)]
    pub fn residues<S: Simd>(self, simd: S, fractions: S::Vector, side: usize) -> S::Vector {
        residues(simd, fractions, self.0[side], self.0[1 - side])
    }
}

/// From fractions of q·`cofactor` to residues modulo q, which adds no error.
#[inline(always)]
pub fn residues<S: Simd>(simd: S, fractions: S::Vector, q: u16, cofactor: u16) -> S::Vector {
    fractions.mul_low(simd.splat(cofactor)).mul_high(simd.splat(q))
}
