//! Compiles a stage for an instruction set, in a function whose name `perf` shows.
#![allow(unsafe_code)]

/// Each method runs `work`, compiled for one instruction set.
pub trait Routine {
    /// # Safety
    /// The processor must have the features that `Avx2::detect` looks for.
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx2<R>(work: impl FnOnce() -> R) -> R;
    /// # Safety
    /// The processor must have the features that `Avx512::detect` looks for.
    #[cfg(target_arch = "x86_64")]
    unsafe fn avx512<R>(work: impl FnOnce() -> R) -> R;
    /// # Safety
    /// The processor must have those, and VBMI2.
    #[cfg(target_arch = "x86_64")]
    unsafe fn vbmi2<R>(work: impl FnOnce() -> R) -> R;
}

macro_rules! stages {
    ($($name:ident)*) => {$(
        pub struct $name;

        #[cfg(not(target_arch = "x86_64"))]
        impl Routine for $name {}

        #[cfg(target_arch = "x86_64")]
        impl Routine for $name {
            #[target_feature(enable = "avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            #[inline(never)]
            unsafe fn avx2<R>(work: impl FnOnce() -> R) -> R {
                work()
            }

            #[target_feature(enable = "avx512f,avx512bw,avx512dq,avx512vl,avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            #[inline(never)]
            unsafe fn avx512<R>(work: impl FnOnce() -> R) -> R {
                work()
            }

            #[target_feature(enable = "avx512vbmi2,avx512f,avx512bw,avx512dq,avx512vl,avx2,fma,bmi1,bmi2,lzcnt,popcnt")]
            #[inline(never)]
            unsafe fn vbmi2<R>(work: impl FnOnce() -> R) -> R {
                work()
            }
        }
    )*};
}

stages!(Primes Powers Roots Lanes Wants Runs Remainders Locate Registers Survivors Rows Steps SmallWheel LongSieve Screen Candidates);
