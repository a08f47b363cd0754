//! Cube roots of k: modulo primes, modulo their powers, and modulo products of those.

mod cube_roots;
mod ladder;
mod powers;
mod prime_powers;
mod products;
mod tables;
#[cfg(test)]
mod tests;

pub use cube_roots::CubeRoots;
pub use prime_powers::roots_mod_power;
pub use products::{Cofactor, Products};
pub use tables::RootTables;

use cubes_numbers::modular::{inverse, mul_mod, sub_mod};
use smallvec::{SmallVec, smallvec};

/// A number, most often a prime, and one cube root of k modulo it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Lane {
    pub modulus: u64,
    pub root: u64,
}

/// The r with r³ ≡ k modulo one number.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Roots {
    pub modulus: u64,
    /// A divisor of the modulus by which the roots repeat. It is the modulus itself, unless that shares
    /// a prime with k; then there can be a million roots for each one listed.
    period: u64,
    /// Seldom more than three. Held in place, they need no allocation, and a table of them is read in order.
    residues: SmallVec<[u64; 3]>,
}

impl Roots {
    /// The one root modulo 1.
    pub fn one() -> Self {
        Self { modulus: 1, period: 1, residues: smallvec![0] }
    }

    fn of_prime(p: u64, roots: impl Iterator<Item = u64>) -> Self {
        Self { modulus: p, period: p, residues: roots.collect() }
    }

    /// Puts together the lanes of each prime.
    pub fn of_primes(lanes: &[Lane]) -> impl Iterator<Item = Self> {
        let by_prime = lanes.chunk_by(|a, b| a.modulus == b.modulus);
        by_prime.map(|lanes| Self::of_prime(lanes[0].modulus, lanes.iter().map(|lane| lane.root)))
    }

    pub fn count(&self) -> u64 {
        self.residues.len() as u64 * (self.modulus / self.period)
    }

    pub fn iter(&self) -> impl Iterator<Item = u64> {
        let (modulus, period) = (self.modulus, self.period);
        let repeats = move |&first| {
            std::iter::successors(Some(first), move |r| Some(r + period).filter(|&r| r < modulus))
        };
        self.residues.iter().flat_map(repeats)
    }

    /// The roots modulo the product of two coprime moduli, by the Chinese remainder theorem.
    pub fn times(&self, other: &Self) -> Self {
        let (large, small) = if self.period > other.period { (self, other) } else { (other, self) };
        if small.modulus == 1 {
            return large.clone();
        }
        let m = small.period;
        let step_inverse = inverse(large.period % m, m);
        let mut residues = SmallVec::with_capacity(large.residues.len() * small.residues.len());
        for &r in &large.residues {
            let steps_to = |&s| mul_mod(sub_mod(s, r % m, m), step_inverse, m);
            residues.extend(small.residues.iter().map(|s| r + large.period * steps_to(s)));
        }
        Self { modulus: self.modulus * other.modulus, period: large.period * m, residues }
    }
}
