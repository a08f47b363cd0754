//! The choice of a back end, at run time.

#[cfg(target_arch = "x86_64")]
use super::{Avx2, Avx512};

/// The back end that a kernel runs on. All give identical results.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InstructionSet(pub(crate) Backend);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Portable,
    #[cfg(target_arch = "x86_64")]
    Avx2(Avx2),
    #[cfg(target_arch = "x86_64")]
    Avx512(Avx512),
}

#[derive(Debug, thiserror::Error)]
pub enum UnsupportedInstructionSet {
    #[error(
        "this processor lacks that instruction set: use auto. avx2 needs AVX2, FMA and BMI2, \
         and avx512 also needs AVX-512 F, BW, DQ and VL"
    )]
    Missing,
    #[error("choose auto, portable, avx2 or avx512, or avx512bw for AVX-512 without VBMI2")]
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
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Backend::Avx512($simd) => $body,
        }
    };
}
pub(crate) use with_simd;

impl InstructionSet {
    pub const PORTABLE: Self = Self(Backend::Portable);

    /// The fastest that this processor has.
    pub fn detect() -> Self {
        Self::available().pop().unwrap_or(Self::PORTABLE)
    }

    /// All that this processor has, slowest first.
    pub fn available() -> Vec<Self> {
        let backends = [
            Some(Backend::Portable),
            #[cfg(target_arch = "x86_64")]
            Avx2::detect().map(Backend::Avx2),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().map(|simd| Backend::Avx512(simd.without_vbmi2())),
            #[cfg(target_arch = "x86_64")]
            Avx512::detect().filter(|simd| simd.has_vbmi2()).map(Backend::Avx512),
        ];
        backends.into_iter().flatten().map(Self).collect()
    }

    pub fn name(self) -> &'static str {
        match self.0 {
            Backend::Portable => "portable",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx2(_) => "avx2",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(simd) if simd.has_vbmi2() => "avx512",
            #[cfg(target_arch = "x86_64")]
            Backend::Avx512(_) => "avx512bw",
        }
    }
}

impl std::str::FromStr for InstructionSet {
    type Err = UnsupportedInstructionSet;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        // So "avx512" is the best of its kinds.
        let present = Self::available().into_iter().rfind(|set| set.name().starts_with(name));
        match name {
            "auto" => Ok(Self::detect()),
            "portable" | "avx2" | "avx512" | "avx512bw" => present.ok_or(Self::Err::Missing),
            _ => Err(Self::Err::Unknown),
        }
    }
}
