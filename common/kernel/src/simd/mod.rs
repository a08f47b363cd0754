//! The vector operations over which the kernel is written once, and their back ends.
//!
//! Generic code reaches the processor's instructions only if it is inlined into [`Simd::run`], so every
//! function on the way is `#[inline(always)]`. Code that is not inlined is slow, but still right.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
mod instruction_set;
#[cfg(target_arch = "x86_64")]
mod intrinsics;
#[cfg(target_arch = "x86_64")]
mod packings;
mod portable;
#[cfg(target_arch = "x86_64")]
mod register;
mod rings;
mod small_table;
#[cfg(target_arch = "x86_64")]
mod sse2;
pub mod stage;
#[cfg(test)]
mod tests;
mod window;

pub(crate) use instruction_set::with_simd;
pub use instruction_set::{Backend, InstructionSet, UnsupportedInstructionSet};
pub use portable::Portable;
pub use rings::{Montgomery, PowerRing, Reciprocal, Ring, SignedRing, WIDEST_SIGNED_RING};
pub use small_table::SmallTable;
use stage::Routine;
pub use window::Window;
#[cfg(target_arch = "x86_64")]
pub use {avx2::Avx2, avx512::Avx512, sse2::prefetch};

/// Stable Rust has no prefetch for other processors.
#[cfg(not(target_arch = "x86_64"))]
pub fn prefetch(_bytes: &[u8], _index: usize) {}

/// The lanes of [`Simd::Narrow`]. Stages that put one modulus in each lane have this many moduli.
pub const NARROW: usize = 16;

/// Arrays of lanes are padded to a multiple of this, which is a whole number of vectors in every back end.
pub const WIDEST: usize = 32;

/// Makes vectors of one width. Holding a value proves that the processor has them.
pub trait Width: Copy + Send + Sync {
    /// The 16-bit lanes in a vector: 16 or 32.
    const LANES: usize;
    type Vector: Vector;

    fn splat(self, value: u16) -> Self::Vector;
    /// As many of the first bytes as fill a vector.
    fn load_bytes(self, bytes: &[u8]) -> Self::Vector;

    /// The first [`Self::LANES`] values.
    #[inline(always)]
    fn load(self, values: &[u16]) -> Self::Vector {
        self.load_bytes(bytemuck::cast_slice(&values[..Self::LANES]))
    }
}

/// An instruction set, with its widest vectors.
pub trait Simd: Width {
    /// Progressions of up to so many terms are sieved faster by [`Self::look_up`] than by loads.
    const REGISTER_TERMS: u64;
    /// Its vectors of [`NARROW`] lanes.
    type Narrow: Width;
    /// The fastest ring for small moduli of either parity.
    type AnyRing: SignedRing<Self> + PowerRing<Self>;
    /// The fastest rings for ever larger odd moduli.
    type WideRing: PowerRing<Self>;
    type OddRing: PowerRing<Self>;
    type LargeOddRing: PowerRing<Self>;

    /// Runs `work`, compiled for this instruction set.
    fn run<T: Routine, R>(self, stage: T, work: impl FnOnce() -> R) -> R;

    /// The same, but compiled once more for any later instructions that the processor has.
    #[inline(always)]
    fn run_latest<T: Routine, R>(self, stage: T, work: impl FnOnce(Self) -> R) -> R {
        self.run(
            stage,
            #[inline(always)]
            || work(self),
        )
    }

    fn narrow(self) -> Self::Narrow;

    /// The four 16-bit limbs, lowest first, of each of the first [`Width::LANES`] values.
    fn limbs(self, values: &[u64]) -> [Self::Vector; 4];

    /// The entries of a table that was made with this `size`. An index counts modulo the least power of 2 that
    /// is not below that, and must then be within it.
    fn look_up<const N: usize>(self, table: &SmallTable<N>, size: u16, indices: Self::Vector)
    -> Self::Vector;

    /// The high half of each 32-bit number once it is shifted up. A shift is below 128, and counts modulo 16.
    fn funnel(self, high: Self::Vector, low: Self::Vector, shifts: Self::Vector) -> Self::Vector;

    /// Lists the lanes that are not 0, numbered from `first`, and counts them. It may overwrite a whole vector.
    fn list_occupied(self, vector: Self::Vector, first: u16, list: &mut [u16]) -> usize;

    /// A bit for each word that is not 0.
    #[inline(always)]
    fn nonzero(self, words: &[u64; 8]) -> u8 {
        words.iter().rev().fold(0, |bits, &word| 2 * bits + u8::from(word != 0))
    }

    /// Lists the multiples of `primes` in `window` that are coprime to 210, as offsets, in any order.
    ///
    /// Returns how many it wrote. One may come twice. `offsets` needs room for [`Window::rounds`] of each
    /// prime, with the primes counted in whole [`Window::GROUP`]s, and for one group more.
    fn multiples(self, primes: &[u32], window: Window, offsets: &mut [u32]) -> usize;
}

/// Unsigned 16-bit lanes with wrapping arithmetic, or just their bits.
pub trait Vector: Copy {
    fn add(self, other: Self) -> Self;
    fn sub(self, other: Self) -> Self;
    fn mul_low(self, other: Self) -> Self;
    fn mul_high(self, other: Self) -> Self;
    fn min(self, other: Self) -> Self;
    /// All ones where `self` is greater. Both must be below 2^15.
    fn greater(self, other: Self) -> Self;
    fn and(self, other: Self) -> Self;
    fn or(self, other: Self) -> Self;
    fn xor(self, other: Self) -> Self;

    /// The bits of `set` where those of `self` are set, and else those of `clear`.
    #[inline(always)]
    fn choose(self, set: Self, clear: Self) -> Self {
        clear.xor(clear.xor(set).and(self))
    }

    /// By fewer than 16 bits.
    fn shift_down(self, bits: u32) -> Self;
    fn is_zero(self) -> bool;
    /// Overwrites the first values.
    fn store(self, values: &mut [u16]);

    /// Panics unless the vector is narrow.
    #[inline(always)]
    fn to_array(self) -> [u16; NARROW] {
        let mut lanes = [0; NARROW];
        self.store(&mut lanes);
        lanes
    }
}

/// The vector of [`NARROW`] lanes in an instruction set.
pub type NarrowVector<S> = <<S as Simd>::Narrow as Width>::Vector;
