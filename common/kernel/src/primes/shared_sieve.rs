//! A sieve of Eratosthenes for large primes, whose sieving primes all threads share.
//!
//! Near 10^17 a primesieve iterator holds about 140 MB of sieving primes and takes most of a second to
//! start. One for each thread would not fit, and one for all would keep only two or three threads fed. Here
//! the sieving primes take a byte each, once, and a thread needs only its window.

use super::sieving_primes::{RESIDUES, SievingPrimes};
use crate::simd::{Simd, stage};
use crate::tuning::{SHARED_SIEVE_FROM, SIEVE_WINDOW_BYTES};
use std::ops::Range;

/// The primes of one range, which must start at [`SHARED_SIEVE_FROM`] or later.
pub struct SharedSieve<'a> {
    range: Range<u64>,
    sieving: &'a SievingPrimes,
    window: &'a mut Vec<u8>,
    first_byte: u64,
    bytes_read: usize,
}

impl<'a> SharedSieve<'a> {
    /// `window` is scratch memory, which is worth keeping between ranges.
    pub fn new(range: Range<u64>, sieving: &'a SievingPrimes, window: &'a mut Vec<u8>) -> Self {
        assert!(SHARED_SIEVE_FROM <= range.start && range.end <= sieving.serves_below);
        window.clear();
        Self { first_byte: range.start / 30, range, sieving, window, bytes_read: 0 }
    }

    /// Appends primes until `batch` has at least `wanted`, or the range ends.
    #[inline(always)]
    pub fn fill<S: Simd>(&mut self, simd: S, wanted: usize, batch: &mut Vec<u64>) {
        const OFFSETS: [u8; 64] = {
            let (mut offsets, mut bit) = ([0; 64], 0);
            while bit < 64 {
                offsets[bit] = (bit / 8 * 30) as u8 + RESIDUES[bit % 8] as u8;
                bit += 1;
            }
            offsets
        };
        while batch.len() < wanted && (self.bytes_read < self.window.len() || self.next_window(simd)) {
            let base = 30 * (self.first_byte + self.bytes_read as u64);
            let mut word =
                u64::from_le_bytes(*self.window[self.bytes_read..].first_chunk().expect("whole words"));
            self.bytes_read += 8;
            let filled = batch.len() + word.count_ones() as usize;
            // Twelve at a time, needed or not, so that nearly always the loop runs once.
            while batch.len() < filled {
                batch.extend_from_slice(&[(); 12].map(|()| {
                    let prime = base + u64::from(OFFSETS[word.trailing_zeros() as usize % 64]);
                    word &= word.wrapping_sub(1);
                    prime
                }));
            }
            batch.truncate(filled);
            if base < self.range.start || base + 240 > self.range.end {
                batch.retain(|prime| self.range.contains(prime));
            }
        }
    }

    fn next_window<S: Simd>(&mut self, simd: S) -> bool {
        let first_byte = self.first_byte + self.window.len() as u64;
        let left = self.range.end.div_ceil(30).saturating_sub(first_byte);
        if left > 0 {
            let length = left.div_ceil(left.div_ceil(SIEVE_WINDOW_BYTES)).next_multiple_of(8) as usize;
            self.window.clear();
            self.window.reserve_exact(length);
            self.window.resize(length, 0);
            simd.run(
                stage::Primes,
                #[inline(always)]
                || self.sieving.sieve(simd, first_byte, self.window),
            );
            (self.first_byte, self.bytes_read) = (first_byte, 0);
        }
        left > 0
    }
}
