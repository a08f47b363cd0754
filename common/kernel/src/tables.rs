//! What the threads of one search share.

use crate::primes::SievingPrimes;
use crate::roots::RootTables;
use crate::sieve::SieveTables;
use crate::simd::Simd;
use cubes_common::{Region, Target};
use cubes_numbers::modular::factorise;

pub struct Tables {
    pub target: Target,
    pub region: Region,
    /// The primes of 6k, whose roots no batch finds.
    pub singular: Vec<u64>,
    pub sieving_primes: SievingPrimes,
    pub roots: RootTables,
    pub sieve: SieveTables,
}

impl Tables {
    /// `seconds` is the cost of the whole search, which says how large a table repays its making.
    pub fn new<S: Simd>(simd: S, target: Target, region: Region, seconds: f64) -> Self {
        let last_primes = region.prime_ranges(&region.interval()).pop().unwrap_or_default();
        Self {
            target,
            region,
            singular: factorise(6 * target.size()).iter().map(|&(p, _)| p).collect(),
            sieving_primes: SievingPrimes::new(last_primes.end),
            roots: RootTables::new(simd, target, &region, seconds),
            sieve: SieveTables::new(target, region),
        }
    }
}
