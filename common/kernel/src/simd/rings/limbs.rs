//! Montgomery's arithmetic on two limbs, for odd moduli m that are too large for doubles.
//!
//! x is held as x·2^63, in an element that need not be reduced but stays below 2^61. The reduction of a
//! product adds less than 3·m, and that of a scaled element less than 2·m. So:
//!
//! | Ring | m below | Elements below | A product is below | A scaled element is below |
//! |---|---|---|---|---|
//! | loose | 2^61/10 | 10·m | 2.5·m + 3·m | 2·m more than it was |
//! | tight | 2^60 | 2·m | m/2 + 3·m | 4·m |
//!
//! The tight ring then takes off 2·m where it can. The loose one may be scaled at most twice in a row.

use super::quad::Quad;
use super::{PowerRing, Ring};
use crate::simd::register::Words;
use std::ops::Range;

const LOW_31: u64 = (1 << 31) - 1;

#[derive(Clone, Copy)]
pub struct Limbs<W: Words, const TIGHT: bool> {
    simd: W::Simd,
    modulus: Quad<W>,
    /// The low 31 bits, and the rest.
    modulus_limbs: [Quad<W>; 2],
    /// −1/m mod 2^32.
    inverse: Quad<W>,
    /// 1/2^32 mod m, in the same limbs. It saves a multiplication in the first step of a reduction.
    shifter: [Quad<W>; 2],
}

impl<W: Words, const TIGHT: bool> Limbs<W, TIGHT> {
    /// (low + middle·2^32 + high·2^63)/2^63, for `middle` at most (2^32 − 1)·2^30.
    ///
    /// Two products below 2^63 − 2^32 and 2^62 − 2^31, and a carry below 2^32, join `middle`: it stays below 2^64.
    #[inline(always)]
    fn reduce(&self, low: Quad<W>, middle: Quad<W>, high: Quad<W>) -> Quad<W> {
        let middle = middle + (low >> 32) + low * self.shifter[0];
        let high = high + low * self.shifter[1];
        self.drop_limb(middle, high, (middle * self.inverse) & LOW_31)
    }

    /// (low + high·2^31 + multiple·m)/2^31, where the multiple makes that exact.
    #[inline(always)]
    fn drop_limb(&self, low: Quad<W>, high: Quad<W>, multiple: Quad<W>) -> Quad<W> {
        let carry = (low + multiple * self.modulus_limbs[0]) >> 31;
        let quotient = high + multiple * self.modulus_limbs[1] + carry;
        if TIGHT { quotient.wrap_at(self.modulus + self.modulus) } else { quotient }
    }

    /// Both products that make up the low limb are below 2^63.
    #[inline(always)]
    fn scale_by(&self, a: Quad<W>, factors: Quad<W>) -> Quad<W> {
        let low = a * factors;
        self.drop_limb(low, (a >> 32) * (factors + factors), low * self.inverse)
    }
}

impl<W: Words, const TIGHT: bool> Ring<W::Simd> for Limbs<W, TIGHT> {
    const WIDTH: usize = Quad::<W>::WIDTH;
    const MODULI: Range<u64> = 1 << 49..if TIGHT { 1 << 60 } else { (1 << 61) / 10 };
    const SMALL_BELOW: u64 = 1 << 36;
    type Element = Quad<W>;

    #[inline(always)]
    fn new(simd: W::Simd, moduli: &[u64]) -> Self {
        let fits = |modulus: &u64| Self::MODULI.contains(modulus) & (modulus & 1 == 1);
        assert!(moduli[..Self::WIDTH].iter().fold(true, |all, modulus| all & fits(modulus)));
        let modulus = Quad::load(simd, moduli);
        // Newton's iteration for −1/m, from the three bits that −m has right.
        let mut inverse = Quad::splat(simd, 0) - modulus;
        for _ in 0..4 {
            inverse = inverse * (inverse * modulus + Quad::splat(simd, 2));
        }
        let shifter = inverse * (modulus >> 32) + ((inverse * modulus + Quad::splat(simd, 1)) >> 32);
        let [modulus_limbs, shifter] = [[modulus & LOW_31, modulus >> 31], [shifter & LOW_31, shifter >> 31]];
        Self { simd, modulus, modulus_limbs, inverse, shifter }
    }

    /// The quotient is below 2^50. One less than its estimate leaves from 0.25·m to 1.75·m.
    #[inline(always)]
    fn small(&self, value: u64) -> Quad<W> {
        let (m, dividend) = (self.modulus, value as f64 * (1u64 << 63) as f64);
        let quotient = m.dividing(self.simd, dividend);
        let multiple = quotient * m + (((quotient >> 32) * m + quotient * (m >> 32)) << 32);
        Quad::splat(self.simd, value << 63) - multiple + m
    }

    #[inline(always)]
    fn mul(&self, a: Quad<W>, b: Quad<W>) -> Quad<W> {
        let (a_high, b_high) = (a >> 32, b >> 32);
        self.reduce(a * b, a * b_high + a_high * b, a_high * (b_high + b_high))
    }

    #[inline(always)]
    fn square(&self, a: Quad<W>) -> Quad<W> {
        let (low, high) = (a * a, a >> 32);
        let twice = high + high;
        self.reduce(low, a * twice, high * twice)
    }

    #[inline(always)]
    fn lower(&self, element: Quad<W>, residues: &mut [u64]) {
        let zero = Quad::splat(self.simd, 0);
        let below_4m = self.reduce(element, zero, zero);
        below_4m.wrap_at(self.modulus + self.modulus).wrap_at(self.modulus).store(residues);
    }
}

impl<W: Words, const TIGHT: bool> PowerRing<W::Simd> for Limbs<W, TIGHT> {
    const CHAINS: usize = 3;
    const FACTORS_BELOW: u64 = 1 << 31;
    const SHIFT: u32 = 31;
    type Factors = W::Table;

    #[inline(always)]
    fn factors(values: [u64; 8]) -> W::Table {
        W::table(values)
    }

    #[inline(always)]
    fn scale(&self, a: Quad<W>, factor: u64) -> Quad<W> {
        self.scale_by(a, Quad::splat(self.simd, factor))
    }

    #[inline(always)]
    fn scale_each(&self, a: Quad<W>, factors: &W::Table, exponents: &[u64], shift: u32) -> Quad<W> {
        self.scale_by(a, (Quad::load(self.simd, exponents) >> shift).look_up_low(factors))
    }
}
