//! Residues modulo small q in 16-bit lanes, without a division.
//!
//! To reduce a sum of products, each constant factor f is held as the fraction f/q. The sum is in units of
//! 2^−16, so that wrapping addition drops the whole parts, and one last multiplication by q gives the residue.
//!
//! Everything is rounded down. So a sum starts from the [`top_of`] its residue's span, which is 2^16/q units
//! wide, and is exact while these shortfalls add up to less than that:
//!
//! | Term | Falls short by |
//! |---|---|
//! | [`top_of`] | at most 1 |
//! | [`Factors::of_limb`] | less than 1 + x/2^16 for a variable x, and so less than 2 |
//! | The same, with a factor that is a [`Factor::sum`] | less than 3 |
//! | [`Factors::of_small`] | at most its variable |

use crate::simd::{NARROW, NarrowVector, Simd, Vector, Width};

/// A constant factor modulo q, as a 32-bit fraction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Factor(u32);

/// A [`Factor`] in every lane.
#[derive(Clone, Copy)]
pub struct Factors<V> {
    high: V,
    low: V,
}

impl Factor {
    pub const fn new(factor: u64, q: u16) -> Self {
        Self((((factor % q as u64) << 32) / q as u64) as u32)
    }

    /// The same factor for each 16-bit limb of a longer variable.
    pub const fn for_limbs<const LIMBS: usize>(mut factor: u64, q: u16) -> [Self; LIMBS] {
        let (mut factors, mut limb) = ([Self(0); LIMBS], 0);
        while limb < LIMBS {
            factors[limb] = Self::new(factor, q);
            (factor, limb) = ((factor % q as u64) << 16, limb + 1);
        }
        factors
    }

    /// Of two fractions, whose moduli may differ.
    #[inline(always)]
    pub fn sum(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    #[inline(always)]
    pub fn splat<S: Simd>(self, simd: S) -> Factors<S::Vector> {
        Factors { high: simd.splat((self.0 >> 16) as u16), low: simd.splat(self.0 as u16) }
    }
}

impl<V: Vector> Factors<V> {
    /// The factor times any 16-bit variable.
    #[inline(always)]
    pub fn of_limb(self, limb: V) -> V {
        limb.mul_low(self.high).add(limb.mul_high(self.low))
    }

    /// The factor times a variable of about q's size, in one multiplication.
    #[inline(always)]
    pub fn of_small(self, variable: V) -> V {
        variable.mul_low(self.high)
    }
}

/// The greatest fraction that stands for a residue, which is below q.
#[inline(always)]
pub const fn top_of(residue: u16, q: u16) -> u16 {
    ((((residue as u32) << 16) + 0xffff) / q as u32) as u16
}

/// Reduces one number of `LIMBS` 16-bit limbs modulo sixteen moduli at once, each with a factor of its own.
///
/// Its sums start from the middle of a span, so that they can be negated: 2·`LIMBS` + 1 must be below 2^15/q.
pub struct Moduli<const LIMBS: usize> {
    pub moduli: [u16; NARROW],
    half_steps: [u16; NARROW],
    high: [[u16; NARROW]; LIMBS],
    low: [[u16; NARROW]; LIMBS],
}

impl<const LIMBS: usize> Moduli<LIMBS> {
    pub fn new(moduli: [u16; NARROW], factors: [u64; NARROW]) -> Self {
        let factors: [[Factor; LIMBS]; NARROW] =
            std::array::from_fn(|at| Factor::for_limbs(factors[at], moduli[at]));
        Self {
            moduli,
            half_steps: moduli.map(|q| (1 << 15) / q),
            high: std::array::from_fn(|limb| factors.map(|of_modulus| (of_modulus[limb].0 >> 16) as u16)),
            low: std::array::from_fn(|limb| factors.map(|of_modulus| of_modulus[limb].0 as u16)),
        }
    }

    /// The residues of ±`value`, which must fit in the first `limbs` limbs.
    #[inline(always)]
    pub fn reduce<S: Simd>(&self, simd: S, value: u128, limbs: usize, negative: bool) -> NarrowVector<S> {
        let simd = simd.narrow();
        debug_assert!(value >> (16 * limbs) == 0);
        let mut sum = simd.splat(0);
        for index in 0..limbs {
            let limb = simd.splat((value >> (16 * index)) as u16);
            sum = sum.add(
                limb.mul_low(simd.load(&self.high[index])).add(limb.mul_high(simd.load(&self.low[index]))),
            );
        }
        let sign = simd.splat(u16::from(negative).wrapping_neg());
        sum.xor(sign).sub(sign).add(simd.load(&self.half_steps)).mul_high(simd.load(&self.moduli))
    }
}

impl Moduli<1> {
    /// The same, with a value of its own for each modulus.
    #[inline(always)]
    pub fn reduce_each<S: Simd>(&self, simd: S, values: NarrowVector<S>) -> NarrowVector<S> {
        let simd = simd.narrow();
        let sum = values.mul_low(simd.load(&self.high[0])).add(values.mul_high(simd.load(&self.low[0])));
        sum.add(simd.load(&self.half_steps)).mul_high(simd.load(&self.moduli))
    }
}
