//! Residues as doubles of either sign, less than the modulus m in size.
//!
//! Take |a·b| ≤ Q·m, where Q is a little below 2^51, and m < 2^53. Then a·b is exactly `high + low`, by FMA. The
//! quotient high/m has two roundings, so the nearest integer to it is within 0.5 + Q·2^−52 < 1 of a·b/m. What is
//! left is an integer below m in size, with or without `low`, so each later step is exact.
//!
//! That serves every m below Q. A *wide* ring reduces each product twice, so that its elements are within
//! m/2 + 1. It then serves m up to nearly 4·Q.

use super::{PowerRing, Ring, SignedRing};
use crate::simd::register::{Floats, ROUNDER, TWO_32, Words, splat_float};
use std::ops::Range;

/// Q, less a margin for what elements have above m/2.
const QUOTIENTS: u64 = 63 << 45;

#[derive(Clone, Copy)]
pub struct Doubles<W: Words, const WIDE: bool> {
    simd: W::Simd,
    integer_modulus: W,
    modulus: W::Floats,
    reciprocal: W::Floats,
}

impl<W: Words, const WIDE: bool> Doubles<W, WIDE> {
    #[inline(always)]
    fn splat(&self, value: f64) -> W::Floats {
        splat_float::<W>(self.simd, value)
    }

    /// Reduces an integer x with |x|/m below 2^51.
    #[inline(always)]
    fn reduce(&self, x: W::Floats) -> W::Floats {
        let quotient = x.mul_add(self.reciprocal, self.splat(ROUNDER)) - self.splat(ROUNDER);
        x.sub_product(quotient, self.modulus)
    }
}

impl<W: Words, const WIDE: bool> Ring<W::Simd> for Doubles<W, WIDE> {
    const WIDTH: usize = W::WIDTH;
    const MODULI: Range<u64> = if WIDE { 1 << 49..4 * QUOTIENTS } else { 2..QUOTIENTS };
    const SMALL_BELOW: u64 = 1 << 51;
    type Element = W::Floats;

    #[inline(always)]
    fn new(simd: W::Simd, moduli: &[u64]) -> Self {
        assert!(moduli[..W::WIDTH].iter().fold(true, |all, modulus| all & Self::MODULI.contains(modulus)));
        let integer_modulus = W::load(simd, moduli);
        let (high, low) =
            ((integer_modulus >> 32).to_floats(), (integer_modulus & u32::MAX.into()).to_floats());
        let modulus = if WIDE {
            high.mul_add(splat_float::<W>(simd, TWO_32), low)
        } else {
            integer_modulus.to_floats()
        };
        Self { simd, integer_modulus, modulus, reciprocal: splat_float::<W>(simd, 1.0) / modulus }
    }

    #[inline(always)]
    fn small(&self, value: u64) -> W::Floats {
        self.reduce(self.splat(value as i64 as f64))
    }

    #[inline(always)]
    fn mul(&self, a: W::Floats, b: W::Floats) -> W::Floats {
        let high = a * b;
        let product = self.reduce(high) + a.mul_sub(b, high);
        if WIDE { self.reduce(product) } else { product }
    }

    #[inline(always)]
    fn lower(&self, element: W::Floats, residues: &mut [u64]) {
        let words = if WIDE {
            // It may be too large to convert in one piece.
            let high = (element * self.splat(1.0 / TWO_32)).to_words();
            (high << 32) + element.sub_product(high.to_floats(), self.splat(TWO_32)).to_words()
        } else {
            element.to_words()
        };
        words.wrap_at_zero(self.integer_modulus).store(residues);
    }
}

impl<W: Words> SignedRing<W::Simd> for Doubles<W, false> {
    /// Only the high half is reduced. Its quotient may be off by 2^−52 of itself, which leaves an integer within
    /// m/2 + 2^11. So the result is within m/2 + 2^33.
    #[inline(always)]
    fn lift(self, values: &[i64]) -> W::Floats {
        const TWO_84: f64 = (1u128 << 84) as f64;
        let biased = W::load(self.simd, bytemuck::cast_slice(values)) + W::splat(self.simd, 1 << 63);
        // The last bit of that double is worth 2^32.
        let high = ((biased >> 32) + W::splat(self.simd, TWO_84.to_bits())).as_floats();
        let high = high - self.splat(TWO_84 + (1u64 << 63) as f64);
        high.sub_product((high * self.reciprocal).round(), self.modulus)
            + (biased & u32::MAX.into()).to_floats()
    }

    #[inline(always)]
    fn short_below(modulus: u64) -> u64 {
        QUOTIENTS - modulus / 2
    }

    #[inline(always)]
    fn lift_short(self, values: &[i64]) -> W::Floats {
        W::load(self.simd, bytemuck::cast_slice(values)).to_floats()
    }

    /// a and e are within m/2 + 1, so the whole is within (Q + 2^34)·m, which the
    /// margin of Q allows for. What `high` leaves of the product is an integer below 2^52, and so is exact.
    #[inline(always)]
    fn mul_difference(self, a: W::Floats, b: W::Floats, c: W::Floats, e: W::Floats) -> W::Floats {
        let difference = a - b;
        let high = difference.mul_add(c, e);
        self.reduce(high) + (difference.mul_sub(c, high) + e)
    }
}

impl<W: Words, const WIDE: bool> PowerRing<W::Simd> for Doubles<W, WIDE> {
    const CHAINS: usize = 12;
    const FACTORS_BELOW: u64 = 1 << 50;
    type Factors = W::Table;

    #[inline(always)]
    fn factors(values: [u64; 8]) -> W::Table {
        W::table(values.map(|value| (value as f64).to_bits()))
    }

    #[inline(always)]
    fn scale(&self, a: W::Floats, factor: u64) -> W::Floats {
        self.mul(a, self.splat(factor as i64 as f64))
    }

    #[inline(always)]
    fn scale_each(&self, a: W::Floats, factors: &W::Table, exponents: &[u64], shift: u32) -> W::Floats {
        self.mul(a, (W::load(self.simd, exponents) >> shift).look_up(factors).as_floats())
    }
}
