//! A sieve of Eratosthenes for large primes, whose sieving primes all threads share.
//!
//! Near 10^17 a primesieve iterator holds about 140 MB of sieving primes and takes most of a second to
//! start. One for each thread would not fit, and one for all would keep only two or three threads fed. Here
//! the sieving primes take a byte each, once, and a thread needs only its window.
//!
//! A byte stands for the eight integers in thirty that are coprime to 30. Multiples are crossed off in
//! three ways: tiny primes by repeating patterns, small ones a cache block at a time, and the rest from
//! lists of their multiples, so that many cache misses overlap.

use super::Primes;

use crate::modular::inverse;
use crate::simd::{Simd, Window};
use crate::tuning::{SHARED_SIEVE_FROM, SIEVE_WINDOW_BYTES};
use std::ops::Range;

const RESIDUES: [u64; 8] = [1, 7, 11, 13, 17, 19, 23, 29];
/// Primes below this are crossed off by patterns.
const PATTERNS_BELOW: u64 = 100;
const LONGEST_PATTERN: usize = 20_000;
/// Block sizes in bytes for the two cache levels, each with the bound on the primes that it serves.
const BLOCKS: [(usize, u64); 2] = [(1 << 15, 1 << 13), (1 << 18, Window::LEAST_PRIME as u64)];
/// The large primes that are unpacked together.
const GROUP: usize = 1024;

/// For each residue mod 30, the mask that clears its bit.
const CLEAR: [u8; 32] = {
    let (mut masks, mut bit) = ([u8::MAX; 32], 0);
    while bit < 8 {
        masks[RESIDUES[bit] as usize] = !(1 << bit);
        bit += 1;
    }
    masks
};

/// The primes up to the square root of a search's largest.
#[derive(Default)]
pub struct SievingPrimes {
    patterns: Vec<Vec<u8>>,
    /// Each prime, with 1/30 modulo it.
    small: [Vec<(u32, u32)>; 2],
    /// Half the gaps between the rest, starting from the last block's bound plus one. Below 2^32 no gap passes 336.
    half_gaps: Vec<u8>,
    serves_below: u64,
}

impl SievingPrimes {
    /// Enough to sieve the integers below `end`.
    pub fn new(end: u64) -> Self {
        let mut sieving = Self { serves_below: end, ..Self::default() };
        if end <= SHARED_SIEVE_FROM {
            return sieving;
        }
        let mut previous = BLOCKS[1].1 + 1;
        for q in Primes::new(7..end.isqrt() + 1) {
            if q < PATTERNS_BELOW {
                sieving.add_to_patterns(q);
            } else if let Some(level) = BLOCKS.iter().position(|&(_, bound)| q < bound) {
                sieving.small[level].push((q as u32, inverse(30, q) as u32));
            } else {
                sieving.half_gaps.push(u8::try_from((q - previous) / 2).expect("a gap below 512"));
                previous = q;
            }
        }
        sieving.half_gaps.shrink_to_fit();
        sieving
    }

    fn add_to_patterns(&mut self, q: u64) {
        let shorter = self.patterns.pop_if(|pattern| pattern.len() * q as usize <= LONGEST_PATTERN);
        let mut pattern = shorter.unwrap_or_else(|| vec![u8::MAX]).repeat(q as usize);
        for multiple in (q as usize..30 * pattern.len()).step_by(2 * q as usize) {
            pattern[multiple / 30] &= CLEAR[multiple % 30];
        }
        self.patterns.push(pattern);
    }

    /// Leaves a bit set for each prime. The window starts at the integer 30·`first_byte`.
    #[inline(always)]
    fn sieve<S: Simd>(&self, simd: S, first_byte: u64, window: &mut [u8]) {
        let mut next = self.small.each_ref().map(|primes| first_multiples(primes, first_byte));
        for (index, outer) in window.chunks_mut(BLOCKS[1].0).enumerate() {
            let mut byte = first_byte + (index * BLOCKS[1].0) as u64;
            for inner in outer.chunks_mut(BLOCKS[0].0) {
                self.apply_patterns(byte, inner);
                cross_off_small(&self.small[0], &mut next[0], inner);
                byte += inner.len() as u64;
            }
            cross_off_small(&self.small[1], &mut next[1], outer);
        }
        self.cross_off_large(simd, 30 * first_byte, window);
    }

    #[inline(always)]
    fn apply_patterns(&self, first_byte: u64, block: &mut [u8]) {
        block.fill(u8::MAX);
        for pattern in &self.patterns {
            let phase = (first_byte % pattern.len() as u64) as usize;
            let (head, tail) = block.split_at_mut((pattern.len() - phase).min(block.len()));
            let apply =
                |bytes: &mut [u8], masks: &[u8]| bytes.iter_mut().zip(masks).for_each(|(b, m)| *b &= m);
            apply(head, &pattern[phase..]);
            tail.chunks_mut(pattern.len()).for_each(|bytes| apply(bytes, pattern));
        }
    }

    #[inline(always)]
    fn cross_off_large<S: Simd>(&self, simd: S, start: u64, bytes: &mut [u8]) {
        let window = Window { start, length: 30 * bytes.len() as u32 };
        let (mut q, mut primes, mut offsets) = (BLOCKS[1].1 as u32 + 1, [0; GROUP], Vec::new());
        for half_gaps in self.half_gaps.chunks(GROUP) {
            if u64::from(q).pow(2) > start + u64::from(window.length) {
                break;
            }
            for (prime, &half_gap) in primes.iter_mut().zip(half_gaps) {
                q += 2 * u32::from(half_gap);
                *prime = q;
            }
            let (primes, rounds) = (&primes[..half_gaps.len()], window.rounds(&primes));
            // Few enough primes at once that their multiples stay in the level-1 cache.
            let at_once = (4 * GROUP / rounds).next_multiple_of(8).clamp(8, GROUP);
            offsets.resize(offsets.len().max(at_once * rounds + 8), 0);
            for primes in primes.chunks(at_once) {
                let count = simd.multiples(primes, window, &mut offsets);
                // Bit r·8/30 stands for the residue r.
                offsets[..count].iter_mut().for_each(|offset| *offset = (4 * *offset) / 15);
                for &bit in &offsets[..count] {
                    bytes[bit as usize / 8] &= (!1u8).rotate_left(bit % 8);
                }
            }
        }
    }
}

/// For each prime and bit, the first byte of the window in which the prime clears that bit.
fn first_multiples(primes: &[(u32, u32)], first_byte: u64) -> Vec<[u32; 8]> {
    let of_prime = |&(q, inverse_of_30): &(u32, u32)| {
        let (q, phase) = (u64::from(q), first_byte % u64::from(q));
        RESIDUES.map(|residue| ((31 * q - residue * u64::from(inverse_of_30) - phase) % q) as u32)
    };
    primes.iter().map(of_prime).collect()
}

/// Crosses off one block, and leaves `next` pointing into the block after it.
fn cross_off_small(primes: &[(u32, u32)], next: &mut [[u32; 8]], block: &mut [u8]) {
    let Some(last) = block.len().checked_sub(1) else { return };
    for (&(q, _), next) in primes.iter().zip(next) {
        let mut turns = block.chunks_exact_mut(q as usize);
        for turn in &mut turns {
            for (bit, &byte) in next.iter().enumerate() {
                turn[byte as usize] &= !(1 << bit);
            }
        }
        let rest = turns.into_remainder().len() as u32;
        for (bit, byte) in next.iter_mut().enumerate() {
            let inside = *byte < rest;
            block[(last + 1 - rest as usize + *byte as usize).min(last)] &= !(u8::from(inside) << bit);
            *byte = *byte + q * u32::from(inside) - rest;
        }
    }
}

/// One thread's scratch memory, which is worth keeping between ranges.
#[derive(Default)]
pub struct SieveMemory {
    window: Vec<u8>,
}

/// The primes of one range, which must start at [`SHARED_SIEVE_FROM`] or later.
pub struct SharedSieve<'a> {
    range: Range<u64>,
    sieving: &'a SievingPrimes,
    window: &'a mut Vec<u8>,

    first_byte: u64,
    bytes_read: usize,
}

impl<'a> SharedSieve<'a> {
    pub fn new(range: Range<u64>, sieving: &'a SievingPrimes, memory: &'a mut SieveMemory) -> Self {
        let window = &mut memory.window;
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
                #[inline(always)]
                || self.sieving.sieve(simd, first_byte, self.window),
            );
            (self.first_byte, self.bytes_read) = (first_byte, 0);
        }
        left > 0
    }
}
