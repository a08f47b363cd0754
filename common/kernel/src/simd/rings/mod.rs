//! Modular arithmetic in several ways, each exact for a stated range of moduli.

#[cfg(target_arch = "x86_64")]
mod doubles;
#[cfg(target_arch = "x86_64")]
mod limbs;
#[cfg(target_arch = "x86_64")]
mod quad;
mod scalar;
#[cfg(test)]
mod tests;

pub use scalar::{Barrett, Montgomery, Reciprocal};
#[cfg(target_arch = "x86_64")]
pub use {doubles::Doubles, limbs::Limbs};

/// No [`SignedRing`] has more lanes.
pub const WIDEST_SIGNED_RING: usize = 8;

/// Arithmetic on [`Ring::WIDTH`] residues side by side, each with a modulus of its own.
///
/// Slices are read and written from their start.
pub trait Ring<S>: Copy {
    const WIDTH: usize;
    /// Results are exact for moduli in this range, and `new` panics outside it.
    const MODULI: std::ops::Range<u64>;
    /// The bound for [`Self::small`].
    const SMALL_BELOW: u64 = u64::MAX;
    type Element: Copy;

    fn new(simd: S, moduli: &[u64]) -> Self;
    /// The same value, below [`Self::SMALL_BELOW`], in every lane.
    fn small(&self, value: u64) -> Self::Element;
    fn mul(&self, a: Self::Element, b: Self::Element) -> Self::Element;

    /// Writes the least residues that are not negative.
    fn lower(&self, element: Self::Element, residues: &mut [u64]);

    #[inline(always)]
    fn square(&self, a: Self::Element) -> Self::Element {
        self.mul(a, a)
    }
}

/// What powers of a small base need: a cheap multiplication by an integer that is not an element.
pub trait PowerRing<S>: Ring<S> {
    /// Independent chains of multiplications, enough to hide their latency.
    const CHAINS: usize;
    /// The bound on factors, which is at least 2^30 and 2^[`Self::SHIFT`].
    const FACTORS_BELOW: u64;
    /// Scaling also divides by this power of 2.
    const SHIFT: u32 = 0;
    /// Eight factors, in the form that is quickest to choose from.
    type Factors;

    fn factors(values: [u64; 8]) -> Self::Factors;
    /// a·factor/2^[`Self::SHIFT`]. An element may be scaled at most twice between two products.
    fn scale(&self, a: Self::Element, factor: u64) -> Self::Element;
    /// The same, where each lane's factor is the one that bits `shift` to `shift + 2` of its exponent name.
    fn scale_each(
        &self,
        a: Self::Element,
        factors: &Self::Factors,
        exponents: &[u64],
        shift: u32,
    ) -> Self::Element;
}

/// What the Chinese remainder stage needs.
pub trait SignedRing<S>: Ring<S> {
    /// Any values but `i64::MIN`. The result need not be reduced, and so may only be multiplied by a product or a
    /// [`Ring::small`], or be the b of [`Self::mul_difference`].
    fn lift(self, values: &[i64]) -> Self::Element;

    /// The bound on the size of values for [`Self::lift_short`].
    #[inline(always)]
    fn short_below(_modulus: u64) -> u64 {
        1 << 62
    }

    /// The same for smaller values, which may be faster. Those below the modulus will also do for a product.
    #[inline(always)]
    fn lift_short(self, values: &[i64]) -> Self::Element {
        self.lift(values)
    }
    /// (a − b)·c + e, where a and e are [`Ring::small`] and b was lifted.
    fn mul_difference(
        self,
        a: Self::Element,
        b: Self::Element,
        c: Self::Element,
        e: Self::Element,
    ) -> Self::Element;
}
