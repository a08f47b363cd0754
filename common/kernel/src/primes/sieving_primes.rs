//! Crosses the composite numbers off a window.
//!
//! A byte stands for the eight integers in thirty that are coprime to 30. Tiny primes are crossed off by
//! repeating patterns. Each other prime works on the smallest block of the window in which it still has
//! several multiples, so that most writes find their byte in a cache.

use super::large_primes::LargePrimes;
use crate::simd::{Simd, Window};
use crate::tuning::SHARED_SIEVE_FROM;
use cubes_numbers::Primes;
use cubes_numbers::modular::inverse;

pub const RESIDUES: [u64; 8] = [1, 7, 11, 13, 17, 19, 23, 29];
/// Primes below this are crossed off by patterns.
const PATTERNS_BELOW: u64 = 100;
const LONGEST_PATTERN: usize = 20_000;
/// Block sizes in bytes for the three cache levels, each with the bound on the primes that it serves.
const BLOCKS: [(usize, u64); 3] =
    [(1 << 15, 1 << 13), (1 << 18, Window::LEAST_PRIME as u64), (1 << 21, 1 << 24)];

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
    /// For the first two blocks: each prime, with 1/30 modulo it.
    small: [Vec<(u32, u32)>; 2],
    /// For the third block, and for the whole window.
    large: [LargePrimes; 2],
    pub serves_below: u64,
}

impl SievingPrimes {
    /// Enough to sieve the integers below `end`.
    pub fn new(end: u64) -> Self {
        let mut sieving = Self { serves_below: end, ..Self::default() };
        if end <= SHARED_SIEVE_FROM {
            return sieving;
        }
        for q in Primes::new(7..end.isqrt() + 1) {
            match BLOCKS.iter().filter(|&&(_, bound)| q >= bound).count() {
                _ if q < PATTERNS_BELOW => sieving.add_to_patterns(q),
                level @ ..2 => sieving.small[level].push((q as u32, inverse(30, q) as u32)),
                level => sieving.large[level - 2].push(q as u32),
            }
        }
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
    pub fn sieve<S: Simd>(&self, simd: S, first_byte: u64, window: &mut [u8]) {
        let mut turns = self.small.each_ref().map(|primes| first_turns(primes, first_byte));
        // Each block ends where its last smaller block does.
        for start in (0..window.len()).step_by(BLOCKS[0].0) {
            let end = window.len().min(start + BLOCKS[0].0);
            let ends = |level: usize| end.is_multiple_of(BLOCKS[level].0) || end == window.len();
            let (ends_second, ends_third) = (ends(1), ends(2));
            self.apply_patterns(first_byte + start as u64, &mut window[start..end]);
            cross_off_turns(&mut turns[0], &mut window[..end]);
            if ends_second {
                cross_off_turns(&mut turns[1], &mut window[..end]);
            }
            if ends_third {
                let start = start - start % BLOCKS[2].0;
                self.large[0].cross_off(simd, first_byte + start as u64, &mut window[start..end]);
            }
        }
        turns.iter().flatten().for_each(|turn| turn.cross_off_part(&mut window[turn.start as usize..]));
        self.large[1].cross_off(simd, first_byte, window);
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
}

/// A prime q clears each bit once in q bytes, and then does the same in the next q.
struct Turn {
    q: u32,
    /// The first byte of the window that it has not been through.
    start: u32,
    /// For each bit, its byte within a turn.
    bytes: [u32; 8],
}

impl Turn {
    /// As far as `bytes` reach.
    #[inline(always)]
    fn cross_off_part(&self, bytes: &mut [u8]) {
        for (bit, &at) in self.bytes.iter().enumerate() {
            if let Some(byte) = bytes.get_mut(at as usize) {
                *byte &= !(1 << bit);
            }
        }
    }
}

fn first_turns(primes: &[(u32, u32)], first_byte: u64) -> Vec<Turn> {
    let of_prime = |&(q, inverse_of_30): &(u32, u32)| {
        let (wide, phase) = (u64::from(q), first_byte % u64::from(q));
        let byte = |residue: u64| ((31 * wide - residue * u64::from(inverse_of_30) - phase) % wide) as u32;
        Turn { q, start: 0, bytes: RESIDUES.map(byte) }
    };
    primes.iter().map(of_prime).collect()
}

/// Takes each prime through the whole turns that are left in `bytes`. The rest waits for the next block.
fn cross_off_turns(turns: &mut [Turn], bytes: &mut [u8]) {
    for turn in turns {
        let (q, offsets, mut rest) = (turn.q as usize, turn.bytes, &mut bytes[turn.start as usize..]);
        while let Some((whole, later)) = rest.split_at_mut_checked(q) {
            for (bit, at) in offsets.into_iter().enumerate() {
                whole[at as usize] &= !(1 << bit);
            }
            (rest, turn.start) = (later, turn.start + turn.q);
        }
    }
}
