//! Tables of the small numbers that complete a d, each with its cube roots. They are made once a search.

use super::{CubeRoots, Lane, Roots, roots_mod_power};
use crate::primes::Primes;
use crate::simd::Simd;
use crate::tuning::*;
use cubes_common::Region;
use smallvec::SmallVec;
use std::ops::Range;

/// A number that can divide d with a coprime quotient.
pub struct Cofactor {
    pub roots: Roots,
    pub largest_prime: u64,
}

/// One root modulo a product of primes from 5 up to [`LANE_PRIMES_FROM`].
#[derive(Clone, Copy)]
struct SmoothRoot {
    modulus: u32,
    root: u32,
    largest_prime: u32,
}

/// Each table is in rising order, and no longer than the region needs.
pub struct RootTables {
    /// Every cofactor up to [`COFACTOR_LIMIT`], to go with lanes of primes.
    pub cofactors: Vec<Cofactor>,
    /// The lanes for small primes, up to [`SMOOTH_LANE_LIMIT`], starting with 1.
    smooth: Vec<SmoothRoot>,
    /// The products of twos and threes that go with those lanes.
    pub twos_and_threes: Vec<Cofactor>,
    prime_roots: Vec<(u32, u32)>,
    /// The primes below this have their roots kept.
    pub primes_below: u64,
}

impl RootTables {
    pub fn new<S: Simd>(simd: S, k: u64, region: &Region) -> Self {
        let (primes, d_limit) = (region.interval().prime_range(region.d_limit()), region.d_limit());
        // The most that is left of a d once its largest prime is taken out.
        let room = d_limit / primes.start;
        let primes_below = primes.end.min(room.min(d_limit.isqrt()).min(CACHED_ROOTS_LIMIT) + 1);
        let prime_roots = prime_roots(simd, k, primes_below);

        let smooth_limit = room.min(SMOOTH_LANE_LIMIT);
        let mut smooth = Vec::new();
        let small_powers = prime_powers(k, 5..primes.end.min(LANE_PRIMES_FROM), smooth_limit, &[]);
        each_product(&Roots::one(), 1, &small_powers, smooth_limit, &mut |roots, p| {
            let (modulus, largest_prime) = (roots.modulus as u32, p as u32);
            smooth.extend(roots.iter().map(|root| SmoothRoot { modulus, root: root as u32, largest_prime }));
        });
        smooth.sort_unstable_by_key(|entry| entry.modulus);

        let cofactor_limit = room.min(d_limit / LANE_PRIMES_FROM).min(COFACTOR_LIMIT);
        Self {
            cofactors: Cofactor::list(k, 2..primes.end, cofactor_limit, &prime_roots),
            smooth,
            twos_and_threes: Cofactor::list(k, 2..4, smooth_limit, &[]),
            prime_roots,
            primes_below,
        }
    }

    /// Replaces `lanes` with the products up to `room` of primes below `y`.
    pub fn smooth_lanes(&self, room: u64, y: u64, lanes: &mut Vec<Lane>) {
        let within_room =
            &self.smooth[..self.smooth.partition_point(|entry| u64::from(entry.modulus) <= room)];
        let smooth_enough = within_room.iter().filter(|entry| u64::from(entry.largest_prime) < y);
        lanes.clear();
        lanes.extend(
            smooth_enough.map(|entry| Lane { modulus: entry.modulus.into(), root: entry.root.into() }),
        );
    }

    /// Replaces `roots` with about `wanted` from the first primes of a range, and returns the next to try.
    pub fn next_batch(&self, primes: Range<u64>, wanted: usize, roots: &mut Vec<Lane>) -> u64 {
        let table =
            &self.prime_roots[self.prime_roots.partition_point(|&(p, _)| u64::from(p) < primes.start)..];
        let end = table.get(wanted).map_or(self.primes_below, |&(p, _)| u64::from(p) + 1).min(primes.end);
        roots.clear();
        let table = &table[..table.partition_point(|&(p, _)| u64::from(p) < end)];
        roots.extend(table.iter().map(|&(p, root)| Lane { modulus: p.into(), root: root.into() }));
        end
    }
}

impl Cofactor {
    /// Every cofactor up to `limit` whose primes are in a range. `known` roots are not found again.
    pub fn list(k: u64, primes: Range<u64>, limit: u64, known: &[(u32, u32)]) -> Vec<Self> {
        let mut list = Vec::new();
        each_product(&Roots::one(), 1, &prime_powers(k, primes, limit, known), limit, &mut |roots, p| {
            list.push(Self { roots: roots.clone(), largest_prime: p });
        });
        list.sort_unstable_by_key(|cofactor| cofactor.roots.modulus);
        list
    }
}

fn prime_roots<S: Simd>(simd: S, k: u64, below: u64) -> Vec<(u32, u32)> {
    let (mut primes, mut finder) = (Primes::new(5..below), CubeRoots::default());
    let (mut table, mut roots) = (Vec::new(), Vec::new());
    while let batch @ [_, ..] = &primes.by_ref().take(BATCH_PRIMES).collect::<Vec<_>>()[..] {
        finder.find(simd, k, batch, &mut roots);
        table.extend(roots.iter().map(|found| (found.modulus as u32, found.root as u32)));
    }
    table
}

/// For each prime in turn, its powers up to `limit` that can divide d exactly.
fn prime_powers(k: u64, primes: Range<u64>, limit: u64, known: &[(u32, u32)]) -> Vec<(u64, Vec<Roots>)> {
    let known_below = known.last().map_or(0, |&(p, _)| u64::from(p));
    let power = |p: u64, e: u32| {
        if e > 1 || p <= 3 || p > known_below || k.is_multiple_of(p) {
            return roots_mod_power(k, p, e);
        }
        let from_p = &known[known.partition_point(|&(q, _)| u64::from(q) < p)..];
        let residues: SmallVec<_> =
            from_p.iter().take_while(|&&(q, _)| u64::from(q) == p).map(|e| e.1.into()).collect();
        (!residues.is_empty()).then_some(Roots { modulus: p, period: p, residues })
    };
    let primes = Primes::new(primes.start..primes.end.min(limit + 1));
    primes.map(|p| (p, (1..=limit.ilog(p)).filter_map(|e| power(p, e)).collect())).collect()
}

/// Visits `product`, and its multiples up to `limit` by powers of distinct `primes`, each with its largest prime.
fn each_product(
    product: &Roots,
    largest_prime: u64,
    primes: &[(u64, Vec<Roots>)],
    limit: u64,
    visit: &mut impl FnMut(&Roots, u64),
) {
    visit(product, largest_prime);
    let room = limit / product.modulus;
    for (index, (p, powers)) in primes.iter().enumerate().take_while(|(_, (p, _))| *p <= room) {
        for power in powers.iter().take_while(|power| power.modulus <= room) {
            each_product(&product.times(power), *p, &primes[index + 1..], limit, visit);
        }
    }
}
