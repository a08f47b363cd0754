//! The vector operations over which the kernel is written once, and their back ends.
//!
//! Generic code reaches the processor's instructions only if it is inlined into [`Simd::run`], so every
//! function on the way is `#[inline(always)]`. Code that is not inlined is slow, but still right.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx2_doubles;
#[cfg(target_arch = "x86_64")]
mod avx2_limbs;
#[cfg(target_arch = "x86_64")]
mod avx2_multiples;
#[cfg(target_arch = "x86_64")]
mod avx2_words;
mod portable;
mod scalar_rings;
#[cfg(target_arch = "x86_64")]
mod sse2;
#[cfg(test)]
mod tests;

#[cfg(target_arch = "x86_64")]
pub use avx2::Avx2;
pub use portable::Portable;
pub use scalar_rings::{Barrett, Montgomery, Reciprocal};
#[cfg(target_arch = "x86_64")]
pub use sse2::prefetch;

/// Stable Rust has no prefetch for other processors.
#[cfg(not(target_arch = "x86_64"))]
pub fn prefetch(_bytes: &[u8], _index: usize) {}

/// The 16-bit lanes in a [`Vector`].
pub const LANES: usize = 16;

/// The bound for [`SignedRing::lift_short`].
pub const SHORT_LIFT: u64 = 1 << 50;

/// An instruction set. Holding a value proves that the processor has it.
pub trait Simd: Copy + Send + Sync {
    type Vector: Vector;
    /// The fastest ring for small moduli of either parity.
    type AnyRing: SignedRing<Self> + PowerRing<Self>;
    /// The fastest ring for the odd moduli that [`Self::AnyRing`] does not take.
    type OddRing: PowerRing<Self>;
    /// The same for those that neither takes.
    type LargeOddRing: PowerRing<Self>;

    /// Runs `work`, compiled for this instruction set.
    fn run<R>(self, work: impl FnOnce() -> R) -> R;
    fn splat(self, value: u16) -> Self::Vector;
    /// The first [`LANES`] values.
    fn load(self, values: &[u16]) -> Self::Vector;
    /// The first 32 bytes.
    fn load_bytes(self, bytes: &[u8]) -> Self::Vector;
    /// Bits 16·limb to 16·limb + 15 of each of the first [`LANES`] values.
    fn limb(self, values: &[u64], limb: usize) -> Self::Vector;
    /// Lists the multiples of `primes` in `window` that are coprime to 210, as offsets, in any order.
    ///
    /// Returns how many it wrote. One may come twice. `offsets` needs room for [`Window::rounds`] of each prime,
    /// with the primes counted in whole eights, and for eight more.
    fn multiples(self, primes: &[u32], window: Window, offsets: &mut [u32]) -> usize;
}

/// The integers from `start`, an even number below 2^63, for `length`, which is below 2^30.
#[derive(Clone, Copy, Debug)]
pub struct Window {
    pub start: u64,
    pub length: u32,
}

impl Window {
    /// From here on quotients are below 2^45, so that doubles give them to well within 1.
    pub const LEAST_PRIME: u32 = 1 << 18;

    /// The most odd multiples that any of these rising primes can have here.
    pub fn rounds(self, primes: &[u32]) -> usize {
        (self.length / 2).div_ceil(primes[0]) as usize
    }

    fn check(self, primes: &[u32]) {
        assert!(self.start.is_multiple_of(2) && self.start < 1 << 63 && self.length < 1 << 30);
        assert!(primes[0] >= Self::LEAST_PRIME);
    }
}

/// Sixteen unsigned 16-bit lanes with wrapping arithmetic, or 256 bits.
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
    fn is_zero(self) -> bool;
    fn to_array(self) -> [u16; LANES];

    #[inline(always)]
    fn store(self, values: &mut [u16]) {
        values[..LANES].copy_from_slice(&self.to_array());
    }

    /// The bits that [`Simd::load_bytes`] read, 64 at a time, lowest first.
    #[inline(always)]
    fn to_words(self) -> [u64; 4] {
        bytemuck::cast::<_, [u64; 4]>(self.to_array()).map(u64::from_le)
    }
}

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
    /// a·factor/2^[`Self::SHIFT`].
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
    /// Any values but `i64::MIN`.
    fn lift(self, values: &[i64]) -> Self::Element;
    /// The same for values below [`SHORT_LIFT`] in size, which may be faster.
    #[inline(always)]
    fn lift_short(self, values: &[i64]) -> Self::Element {
        self.lift(values)
    }
    /// (a − b)·c, where a and b were lifted.
    fn mul_difference(self, a: Self::Element, b: Self::Element, c: Self::Element) -> Self::Element;
}

/// The back end that a kernel runs on. All give identical results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(pub(crate) Backend);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
}

#[derive(Debug, thiserror::Error)]
pub enum UnsupportedInstructionSet {
    #[error("this processor lacks AVX2, FMA or BMI2: use auto or portable")]
    Missing,
    #[error("choose auto, portable or avx2")]
    Unknown,
}

/// Evaluates `$body` with `$simd` bound to the back end of an [`InstructionSet`].
macro_rules! with_simd {
    ($set:expr, $simd:ident => $body:expr) => {
        match $set.0 {
            $crate::simd::Backend::Portable => {
                let $simd = $crate::simd::Portable;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx2($simd) => $body,
        }
    };
}
pub(crate) use with_simd;

impl InstructionSet {
    pub const PORTABLE: Self = Self(Backend::Portable);

    /// The fastest that this processor has.
    pub fn detect() -> Self {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = Avx2::detect() {
            return Self(Backend::Avx2(avx2));
        }
        Self::PORTABLE
    }

    /// All that this processor has.
    pub fn available() -> Vec<Self> {
        let mut sets = vec![Self::PORTABLE, Self::detect()];
        sets.dedup();
        sets
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => "avx2",
        }
    }
}

impl std::str::FromStr for InstructionSet {
    type Err = UnsupportedInstructionSet;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "auto" => Ok(Self::detect()),
            "portable" | "avx2" => {
                Self::available().into_iter().find(|set| set.name() == name).ok_or(Self::Err::Missing)
            }
            _ => Err(Self::Err::Unknown),
        }
    }
}
