//! The bit patterns with which the shortest progressions are sieved, in tables small enough for registers.
//!
//! They are the rows of `rows`, prime by prime. Modulo a prime there are few values of B³, its *classes*. With
//! A³ fixed, a lane's class and the high bits of its offset name one of at most 64 entries, each of sixteen terms.
//! That entry and the next, shifted by the low four bits of the offset, give the lane's first sixteen terms.

use super::rows::rows_of_prime;
use crate::sieve::moduli::{MODULI, PARTNERS};
use crate::simd::{NARROW, SmallTable};

/// The terms in a 16-bit lane, which has the first in its highest bit.
pub const WORD_TERMS: u64 = 16;
pub const MOST_WORDS: usize = 8;

/// The first pairs of moduli, whose primes these are: three for each, until the last.
pub const REGISTER_PAIRS: usize = 4;
pub const PRIMES: [Prime; 11] = [
    Prime { p: 17, pair: 0, shift: 0 },
    Prime { p: 7, pair: 0, shift: 6 },
    Prime { p: 31, pair: 0, shift: 10 },
    Prime { p: 5, pair: 1, shift: 0 },
    Prime { p: 19, pair: 1, shift: 4 },
    Prime { p: 37, pair: 1, shift: 8 },
    Prime { p: 23, pair: 2, shift: 0 },
    Prime { p: 11, pair: 2, shift: 6 },
    Prime { p: 13, pair: 2, shift: 10 },
    Prime { p: 29, pair: 3, shift: 0 },
    Prime { p: 43, pair: 3, shift: 6 },
];

#[derive(Clone, Copy)]
pub struct Prime {
    pub p: u16,
    pub pair: usize,
    /// Where its class is among those of the pair. It takes four bits, or six if it is too large for that.
    pub shift: u32,
}

/// The entries, and those that are 16, 32, … terms further on.
pub type Words = [SmallTable<64>; MOST_WORDS + 1];

/// For one prime and one A³.
pub struct Pattern {
    pub words: Words,
    /// The share of terms that survive, over all lanes coprime to the prime.
    pub density: f32,
}

/// For one stride.
pub struct Patterns([OfPrime; PRIMES.len()]);

struct OfPrime {
    /// The number of the modulus that the prime divides, and the class of each residue of that.
    modulus: usize,
    classes: Vec<u8>,
    by_class: Vec<Pattern>,
}

impl Prime {
    /// The bits of an index that come from the offset. The others come from the class.
    pub const fn offset_bits(self) -> u16 {
        (self.p.next_power_of_two() - 1) & !15
    }

    /// The entries in each of its tables.
    pub const fn size(self) -> u16 {
        let classes = if self.p % 3 == 1 { self.p / 3 + 1 } else { self.p };
        if classes > 16 { 64 } else { self.p.next_multiple_of(16) }
    }

    /// One for each class, in order.
    fn cubes(self) -> impl Iterator<Item = u64> {
        let p = u64::from(self.p);
        let cubes = (0..p).fold(0u64, |cubes, n| cubes | 1 << (n.pow(3) % p));
        (0..p).filter(move |cube| cubes >> cube & 1 == 1)
    }

    fn class(self, n: u16) -> u16 {
        self.cubes().take_while(|&cube| cube < u64::from(n).pow(3) % u64::from(self.p)).count() as u16
    }

    /// One for each class of the fixed part.
    fn patterns(self, k: u64, stride: u64) -> Vec<Pattern> {
        // From the highest bit down, and long enough for an entry to start anywhere in the first period.
        let repeated =
            |row: &Vec<bool>| row.iter().cycle().take(64).fold(0, |bits, &bit| bits << 1 | u64::from(bit));
        let rows = Vec::from_iter(rows_of_prime(k, self.p.into(), stride).iter().map(repeated));
        let cubes = Vec::from_iter(self.cubes().map(|cube| cube as usize));
        let of_fixed =
            |fixed: &usize| Vec::from_iter(cubes.iter().map(|cube| rows[fixed * cube % rows.len()]));
        cubes.iter().map(|fixed| self.pattern(&of_fixed(fixed))).collect()
    }

    /// Takes the row for each class of the lanes.
    fn pattern(self, rows: &[u64]) -> Pattern {
        let words = std::array::from_fn(|word| {
            SmallTable::new(self.size(), |index| {
                let (first, class) = (index & self.offset_bits(), index & !self.offset_bits());
                let of_class = rows.get(usize::from(class & 15 | class >> 1 & 16)).unwrap_or(&0);
                (of_class << ((first + 16 * word as u16) % self.p) >> 48) as u16
            })
        });
        let allowed: u32 = rows[1..].iter().map(|row| (row >> (64 - self.p)).count_ones()).sum();
        Pattern { words, density: allowed as f32 / f32::from(self.p) / rows[1..].len() as f32 }
    }
}

/// The classes of a residue modulo the primes of q, each in its place. Bit 4 of an index belongs to the offset.
pub fn classes_of(residue: u16, q: u16) -> u16 {
    let placed = |prime: &Prime| {
        let class = prime.class(residue);
        (class & 15 | (class & 16) << 1) << prime.shift
    };
    PRIMES.iter().filter(|prime| q.is_multiple_of(prime.p)).map(placed).sum()
}

impl Patterns {
    pub fn new(k: u64, stride: u64) -> Self {
        Self(PRIMES.map(|prime| {
            let has_prime = |&modulus: &usize| MODULI[modulus].is_multiple_of(prime.p);
            let modulus = PARTNERS[prime.pair].into_iter().find(has_prime).expect("a prime of its pair");
            OfPrime {
                modulus,
                classes: (0..MODULI[modulus]).map(|residue| prime.class(residue) as u8).collect(),
                by_class: prime.patterns(k, stride),
            }
        }))
    }

    /// Takes the signed fixed part modulo each modulus.
    #[inline(always)]
    pub fn of(&self, fixed: &[u16; NARROW]) -> [&Pattern; PRIMES.len()] {
        self.0
            .each_ref()
            .map(|prime| &prime.by_class[usize::from(prime.classes[usize::from(fixed[prime.modulus])])])
    }
}
