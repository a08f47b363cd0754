//! The sieving primes that are too large to have a multiple in each cache block.
//!
//! Their multiples fall all over a window, and on a busy node nearly each one misses the cache. So they are
//! listed first, and then crossed off while the bytes of later ones are already on their way.

use crate::simd::{Simd, Window, prefetch};
use crate::tuning::PREFETCH_DISTANCE;

/// The primes that are unpacked together.
const GROUP: usize = 1024;
/// About the most multiples that are listed at once, so that the list stays in the level-1 cache.
const LISTED: usize = 4096;

/// Consecutive primes from [`Window::LEAST_PRIME`] on, at a byte each.
#[derive(Default)]
pub struct LargePrimes {
    first: u32,
    last: u32,
    /// Half the gap before each prime, and 0 for the first. Below 2^32 no gap passes 336.
    half_gaps: Vec<u8>,
}

impl LargePrimes {
    pub fn push(&mut self, q: u32) {
        if self.half_gaps.is_empty() {
            (self.first, self.last) = (q, q);
        }
        self.half_gaps.push(u8::try_from((q - self.last) / 2).expect("a gap below 512"));
        self.last = q;
    }

    /// Clears the bits of their multiples, in bytes that start at the integer 30·`first_byte`.
    #[inline(always)]
    pub fn cross_off<S: Simd>(&self, simd: S, first_byte: u64, bytes: &mut [u8]) {
        let window = Window { start: 30 * first_byte, length: 30 * bytes.len() as u32 };
        let (mut q, mut primes) = (self.first, [0; GROUP]);
        let (mut bits, mut waiting) = (Vec::new(), 0);
        for half_gaps in self.half_gaps.chunks(GROUP) {
            if u64::from(q).pow(2) > window.start + u64::from(window.length) {
                break;
            }
            for (prime, &half_gap) in primes.iter_mut().zip(half_gaps) {
                q += 2 * u32::from(half_gap);
                *prime = q;
            }
            let (primes, rounds) = (&primes[..half_gaps.len()], window.rounds(&primes));
            let at_once = (LISTED / rounds).next_multiple_of(Window::GROUP).clamp(Window::GROUP, GROUP);
            bits.resize(bits.len().max(PREFETCH_DISTANCE + at_once * rounds + Window::GROUP), 0);
            for primes in primes.chunks(at_once) {
                let listed = waiting + simd.multiples(primes, window, &mut bits[waiting..]);
                // Bit r·8/30 stands for the residue r.
                bits[waiting..listed].iter_mut().for_each(|offset| *offset = (4 * *offset) / 15);
                waiting = listed.min(PREFETCH_DISTANCE);
                for (&bit, &later) in bits.iter().zip(&bits[waiting..listed]) {
                    prefetch(bytes, later as usize / 8);
                    clear(bytes, bit);
                }
                bits.copy_within(listed - waiting..listed, 0);
            }
        }
        bits[..waiting].iter().for_each(|&bit| clear(bytes, bit));
    }
}

#[inline(always)]
fn clear(bytes: &mut [u8], bit: u32) {
    bytes[bit as usize / 8] &= (!1u8).rotate_left(bit % 8);
}
