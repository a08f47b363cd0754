//! Rings of one lane, in 64-bit integers. Between them they serve every modulus below 2^63.

use super::{PowerRing, Ring, SignedRing};
use cubes_numbers::modular::sub_mod;
use std::ops::Range;

/// Montgomery's arithmetic, for odd moduli: x is held as x·2^64.
#[derive(Clone, Copy)]
pub struct Montgomery {
    modulus: u64,
    /// 1/modulus mod 2^64.
    inverse: u64,
}

impl Montgomery {
    #[inline(always)]
    pub fn of(modulus: u64) -> Self {
        assert!(modulus & 1 == 1 && (3..1 << 63).contains(&modulus));
        // Newton's iteration doubles the correct bits, starting from five.
        let inverse = (0..4).fold(modulus.wrapping_mul(3) ^ 2, |inverse: u64, _| {
            inverse.wrapping_mul(2u64.wrapping_sub(modulus.wrapping_mul(inverse)))
        });
        Self { modulus, inverse }
    }

    /// x·2^64.
    #[inline(always)]
    pub fn enter(self, x: u64) -> u64 {
        ((u128::from(x) << 64) % u128::from(self.modulus)) as u64
    }

    /// a·b/2^64, for reduced a and any b. If only one of them has entered, the product is a plain residue.
    #[inline(always)]
    pub fn product(self, a: u64, b: u64) -> u64 {
        let product = u128::from(a) * u128::from(b);
        let multiple = u128::from((product as u64).wrapping_mul(self.inverse)) * u128::from(self.modulus);
        sub_mod((product >> 64) as u64, (multiple >> 64) as u64, self.modulus)
    }

    #[inline(always)]
    pub fn cube(self, a: u64) -> u64 {
        self.product(self.product(a, a), a)
    }

    #[inline(always)]
    pub fn cube_repeatedly(self, mut a: u64, times: u32) -> u64 {
        for _ in 0..times {
            a = self.cube(a);
        }
        a
    }
}

impl<S> Ring<S> for Montgomery {
    const WIDTH: usize = 1;
    const MODULI: Range<u64> = 3..1 << 63;
    type Element = u64;

    #[inline(always)]
    fn new(_: S, moduli: &[u64]) -> Self {
        Self::of(moduli[0])
    }

    #[inline(always)]
    fn small(&self, value: u64) -> u64 {
        self.enter(value)
    }

    #[inline(always)]
    fn mul(&self, a: u64, b: u64) -> u64 {
        self.product(a, b)
    }

    #[inline(always)]
    fn lower(&self, element: u64, residues: &mut [u64]) {
        residues[0] = self.product(element, 1);
    }
}

impl<S> PowerRing<S> for Montgomery {
    const CHAINS: usize = 8;
    const FACTORS_BELOW: u64 = 1 << 63;
    const SHIFT: u32 = 63;
    type Factors = [u64; 8];

    #[inline(always)]
    fn factors(values: [u64; 8]) -> [u64; 8] {
        values
    }

    #[inline(always)]
    fn scale(&self, a: u64, factor: u64) -> u64 {
        self.product(a, 2 * factor)
    }

    #[inline(always)]
    fn scale_each(&self, a: u64, factors: &[u64; 8], exponents: &[u64], shift: u32) -> u64 {
        PowerRing::<S>::scale(self, a, factors[(exponents[0] >> shift) as usize % 8])
    }
}

/// Barrett's reduction, for moduli m below 2^30. Elements are below 2·m, or if lifted at most that, so no product passes 8·m² < 2^63, and an element can be added.
#[derive(Clone, Copy)]
pub struct Barrett {
    modulus: u64,
    /// 2^64/m, less at most 1. So a quotient of x < 2^64 is short by less than 2.
    reciprocal: u64,
}

impl Barrett {
    #[inline(always)]
    fn reduce(self, x: u64) -> u64 {
        x - ((u128::from(x) * u128::from(self.reciprocal)) >> 64) as u64 * self.modulus
    }
}

impl<S> Ring<S> for Barrett {
    const WIDTH: usize = 1;
    const MODULI: Range<u64> = 2..1 << 30;
    type Element = u64;

    #[inline(always)]
    fn new(_: S, moduli: &[u64]) -> Self {
        assert!(<Self as Ring<S>>::MODULI.contains(&moduli[0]));
        Self { modulus: moduli[0], reciprocal: u64::MAX / moduli[0] }
    }

    #[inline(always)]
    fn small(&self, value: u64) -> u64 {
        self.reduce(value)
    }

    #[inline(always)]
    fn mul(&self, a: u64, b: u64) -> u64 {
        self.reduce(a * b)
    }

    #[inline(always)]
    fn lower(&self, element: u64, residues: &mut [u64]) {
        residues[0] = element.min(element.wrapping_sub(self.modulus));
    }
}

impl<S> PowerRing<S> for Barrett {
    const CHAINS: usize = 8;
    const FACTORS_BELOW: u64 = 1 << 32;
    type Factors = [u64; 8];

    #[inline(always)]
    fn factors(values: [u64; 8]) -> [u64; 8] {
        values
    }

    #[inline(always)]
    fn scale(&self, a: u64, factor: u64) -> u64 {
        self.reduce(a * factor)
    }

    #[inline(always)]
    fn scale_each(&self, a: u64, factors: &[u64; 8], exponents: &[u64], shift: u32) -> u64 {
        PowerRing::<S>::scale(self, a, factors[(exponents[0] >> shift) as usize % 8])
    }
}

impl<S> SignedRing<S> for Barrett {
    #[inline(always)]
    fn lift(self, values: &[i64]) -> u64 {
        let size = self.reduce(values[0].unsigned_abs());
        std::hint::select_unpredictable(values[0] < 0, 2 * self.modulus - size, size)
    }

    #[inline(always)]
    fn lift_short(self, values: &[i64]) -> u64 {
        // A multiple of the modulus just below 2^63 makes the value positive.
        self.reduce((self.reciprocal / 2 * self.modulus).wrapping_add_signed(values[0]))
    }

    #[inline(always)]
    fn mul_difference(self, a: u64, b: u64, c: u64, e: u64) -> u64 {
        self.reduce((a + 2 * self.modulus - b) * c + e)
    }
}

/// Division by a precomputed reciprocal (Möller and Granlund, 2011), for moduli of either parity.
#[derive(Clone, Copy)]
pub struct Reciprocal {
    modulus: u64,
    /// The shift that sets the top bit of the modulus.
    shift: u32,
    reciprocal: u64,
}

impl Reciprocal {
    /// a·b, for reduced a and any b.
    #[inline(always)]
    fn product(self, a: u64, b: u64) -> u64 {
        let divisor = self.modulus << self.shift;
        let product = u128::from(a << self.shift) * u128::from(b);
        let estimate = ((product >> 64) * u128::from(self.reciprocal)).wrapping_add(product);
        let quotient = ((estimate >> 64) as u64).wrapping_add(1);
        let rest = (product as u64).wrapping_sub(quotient.wrapping_mul(divisor));
        let rest = std::hint::select_unpredictable(rest > estimate as u64, rest.wrapping_add(divisor), rest);
        rest.min(rest.wrapping_sub(divisor)) >> self.shift
    }
}

impl<S> Ring<S> for Reciprocal {
    const WIDTH: usize = 1;
    const MODULI: Range<u64> = 2..1 << 63;
    type Element = u64;

    #[inline(always)]
    fn new(_: S, moduli: &[u64]) -> Self {
        let modulus = moduli[0];
        assert!(<Self as Ring<S>>::MODULI.contains(&modulus));
        let shift = modulus.leading_zeros();
        Self { modulus, shift, reciprocal: (u128::MAX / u128::from(modulus << shift)) as u64 }
    }

    #[inline(always)]
    fn small(&self, value: u64) -> u64 {
        self.product(1, value)
    }

    #[inline(always)]
    fn mul(&self, a: u64, b: u64) -> u64 {
        self.product(a, b)
    }

    #[inline(always)]
    fn lower(&self, element: u64, residues: &mut [u64]) {
        residues[0] = element;
    }
}

impl<S> SignedRing<S> for Reciprocal {
    #[inline(always)]
    fn lift(self, values: &[i64]) -> u64 {
        let size = self.product(1, values[0].unsigned_abs());
        std::hint::select_unpredictable(values[0] < 0, sub_mod(0, size, self.modulus), size)
    }

    #[inline(always)]
    fn mul_difference(self, a: u64, b: u64, c: u64, e: u64) -> u64 {
        sub_mod(e, self.product(c, b + self.modulus - a), self.modulus)
    }
}
