//! Residues modulo small q in 16-bit lanes, without a division.
//!
//! To reduce a sum of products, each constant factor f is held as the fraction f/q in units of 2^−16.
//! Wrapping addition drops the whole parts, and one last multiplication by q gives the residue. That is
//! exact while the errors of the terms add up to less than 2^15/q units. A [`Factor::of_limb`] term is off by
//! less than 2 units, and a [`Factor::of_small`] term by at most half of its variable.

use crate::simd::{NARROW, NarrowVector, Simd, Vector};

/// A constant factor modulo q, as a 32-bit fraction.
#[derive(Clone, Copy, Debug, Default)]
pub struct Factor<T = u16> {
    high: T,
    low: T,
    rounded: T,
}

impl Factor {
    pub fn new(factor: u64, q: u16) -> Self {
        let fraction = (((factor % u64::from(q)) << 32) / u64::from(q)) as u32;
        Self {
            high: (fraction >> 16) as u16,
            low: fraction as u16,
            rounded: (fraction.wrapping_add(1 << 15) >> 16) as u16,
        }
    }

    /// The same factor for each 16-bit limb of a longer variable.
    pub fn for_limbs<const LIMBS: usize>(factor: u64, q: u16) -> [Self; LIMBS] {
        let mut factor = factor % u64::from(q);
        std::array::from_fn(|_| {
            let this = Self::new(factor, q);
            factor = (factor << 16) % u64::from(q);
            this
        })
    }

    /// In every lane.
    #[inline(always)]
    pub fn splat<S: Simd>(&self, simd: S) -> Factor<S::Vector> {
        Factor { high: simd.splat(self.high), low: simd.splat(self.low), rounded: simd.splat(self.rounded) }
    }

    /// The factor times a constant, off by less than 2 units.
    #[inline(always)]
    pub fn of_constant(self, constant: u16) -> u16 {
        constant
            .wrapping_mul(self.high)
            .wrapping_add(((u32::from(constant) * u32::from(self.low)) >> 16) as u16)
    }
}

impl<V: Vector> Factor<V> {
    /// The factor times any 16-bit variable.
    #[inline(always)]
    pub fn of_limb(self, limb: V) -> V {
        limb.mul_low(self.high).add(limb.mul_high(self.low))
    }

    /// The factor times a variable of about q's size, in one multiplication.
    #[inline(always)]
    pub fn of_small(self, variable: V) -> V {
        variable.mul_low(self.rounded)
    }
}

/// Half of 1/q. A sum starts from this, so that errors of either sign round away.
#[inline(always)]
pub const fn half_step(q: u16) -> u16 {
    (1 << 15) / q
}

/// Reduces one number of `LIMBS` 16-bit limbs modulo sixteen moduli at once, each with a factor of its own.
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
            half_steps: moduli.map(half_step),
            high: std::array::from_fn(|limb| factors.map(|of_modulus| of_modulus[limb].high)),
            low: std::array::from_fn(|limb| factors.map(|of_modulus| of_modulus[limb].low)),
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
