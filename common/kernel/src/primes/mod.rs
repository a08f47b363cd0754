//! Primes in a range, a batch at a time.

mod large_primes;
mod shared_sieve;
mod sieving_primes;
#[cfg(test)]
mod tests;

pub use sieving_primes::SievingPrimes;

use crate::simd::{Simd, stage};
use crate::tuning::SHARED_SIEVE_FROM;
use cubes_numbers::Primes;
use shared_sieve::SharedSieve;
use std::ops::Range;

/// The primes of a range, from whichever sieve suits their size.
pub enum PrimeStream<'a> {
    Small(Primes),
    Large(SharedSieve<'a>),
}

impl<'a> PrimeStream<'a> {
    pub fn new(range: Range<u64>, sieving: &'a SievingPrimes, window: &'a mut Vec<u8>) -> Self {
        if range.start < SHARED_SIEVE_FROM {
            Self::Small(Primes::new(range))
        } else {
            Self::Large(SharedSieve::new(range, sieving, window))
        }
    }

    /// Replaces `batch` with the next `wanted` primes, or a few more. It is empty only at the end.
    pub fn next_batch<S: Simd>(&mut self, simd: S, wanted: usize, batch: &mut Vec<u64>) {
        batch.clear();
        match self {
            Self::Small(primes) => batch.extend(primes.take(wanted)),
            Self::Large(sieve) => simd.run(
                stage::Primes,
                #[inline(always)]
                || sieve.fill(simd, wanted, batch),
            ),
        }
    }
}
