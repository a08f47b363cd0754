//! Registers of 64-bit lanes: all that the vector rings need from an instruction set.

use std::ops::{Add, BitAnd, Div, Mul, Shl, Shr, Sub};

/// Integers. Sums wrap, and a product is that of the low 32 bits of each side.
pub trait Words:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + BitAnd<u64, Output = Self>
    + Shl<u32, Output = Self>
    + Shr<u32, Output = Self>
{
    const WIDTH: usize;
    /// The proof that the processor has these registers.
    type Simd: Copy;
    type Floats: Floats<Words = Self>;
    /// Eight values, in the form that is quickest to choose from.
    type Table: Copy;

    fn splat(simd: Self::Simd, value: u64) -> Self;
    /// The first [`Self::WIDTH`] values.
    fn load(simd: Self::Simd, values: &[u64]) -> Self;
    fn store(self, values: &mut [u64]);
    /// Subtracts `bound` from the lanes that are not below it. Both must be below 2^63.
    fn wrap_at(self, bound: Self) -> Self;
    /// Adds `bound` to the lanes that are negative. Their size must not pass it, and it must be below 2^63.
    fn wrap_at_zero(self, bound: Self) -> Self;
    fn table(values: [u64; 8]) -> Self::Table;
    /// The entries that the low three bits of each lane name.
    fn look_up(self, table: &Self::Table) -> Self;
    /// The same, where only the low 32 bits of each entry matter.
    #[inline(always)]
    fn look_up_low(self, table: &Self::Table) -> Self {
        self.look_up(table)
    }
    /// For signed lanes below 2^51 in size.
    fn to_floats(self) -> Self::Floats;
    /// The doubles that have these bits.
    fn as_floats(self) -> Self::Floats;
}

/// Doubles, with each operation rounded once, to the nearest.
pub trait Floats:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + Div<Output = Self>
{
    type Words;

    /// self·b + c.
    fn mul_add(self, b: Self, c: Self) -> Self;
    /// self·b − c.
    fn mul_sub(self, b: Self, c: Self) -> Self;
    /// self − b·c.
    fn sub_product(self, b: Self, c: Self) -> Self;
    /// To the nearest integers.
    fn round(self) -> Self;
    /// The nearest integers, for lanes below 2^51 in size.
    fn to_words(self) -> Self::Words;
}

/// Adding this rounds a double of size below 2^51 to an integer, whose bits are then the low bits of the sum.
pub const ROUNDER: f64 = (3u64 << 51) as f64;
pub const TWO_32: f64 = (1u64 << 32) as f64;

#[inline(always)]
pub fn splat_float<W: Words>(simd: W::Simd, value: f64) -> W::Floats {
    W::splat(simd, value.to_bits()).as_floats()
}
