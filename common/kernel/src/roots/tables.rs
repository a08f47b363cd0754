//! The small numbers that complete a d, each with its cube roots. They are listed once a search.

use super::{Cofactor, CubeRoots, Lane, Products};
use crate::simd::Simd;
use crate::tuning::*;
use cubes_common::{Region, Target};
use cubes_numbers::Primes;
use cubes_planner::costs::CACHED_ROOTS_LIMIT;
use std::ops::{Range, RangeInclusive};

/// Each table is in rising order, and no longer than the region needs.
pub struct RootTables {
    /// Every cofactor up to its limit, to go with lanes of primes.
    cofactors: Vec<Cofactor>,
    pub cofactor_limit: u64,
    /// With ever more primes, and so with ever lower limits. The first holds only 1, and has no limit.
    products: Vec<Products>,
    /// These go with lanes of products.
    twos_and_threes: Vec<Cofactor>,
    prime_roots: Vec<(u32, u32)>,
    /// The primes below this have their roots kept.
    pub primes_below: u64,
}

impl RootTables {
    pub fn new<S: Simd>(simd: S, target: Target, region: &Region, seconds: f64) -> Self {
        let (k, primes, d_limit) =
            (target.size(), region.interval().prime_range(region.d_limit()), region.d_limit());
        // The most that is left of a d once its largest prime is taken out.
        let room = d_limit / primes.start;
        let primes_below = primes.end.min(room.min(d_limit.isqrt()).min(CACHED_ROOTS_LIMIT) + 1);
        let prime_roots = prime_roots(simd, k, primes_below);

        // A cube has several times as many roots.
        let scale = (seconds / FULL_TABLES_SECONDS).clamp(1e-4, 1.0)
            / if target.cube_root().is_some() { 8.0 } else { 1.0 };
        let scaled = |limit: u64| room.min((limit as f64 * scale) as u64).max(1);
        let mut products = vec![Products::new(k, 2, u64::MAX, &[])];
        for (y, limit) in PRODUCT_TABLES {
            if products.last().is_some_and(|last| last.primes_below < primes.end.min(room + 1)) {
                products.push(Products::new(k, y.min(primes.end), scaled(limit), &prime_roots));
            }
        }
        let cofactor_limit =
            room.min(COFACTOR_LIMIT).min(scaled(COFACTOR_LIMIT * 4).max(FEW_COFACTORS)).max(1);
        Self {
            cofactors: Cofactor::list(k, 2..primes.end, cofactor_limit, &prime_roots),
            cofactor_limit,
            products,
            twos_and_threes: Cofactor::list(k, 2..4, scaled(PRODUCT_TABLES[0].1), &[]),
            prime_roots,
            primes_below,
        }
    }

    /// Of the tables that reach `room`, the least that has every prime below `y`, or else the one with most.
    pub fn products(&self, room: u64, y: u64) -> &Products {
        let reaching = &self.products[..self.products.partition_point(|table| table.limit >= room)];
        &reaching
            [reaching.partition_point(|table| table.primes_below < y.min(room + 1)).min(reaching.len() - 1)]
    }

    pub fn cofactors(&self, sizes: RangeInclusive<u64>) -> &[Cofactor] {
        within(&self.cofactors, sizes)
    }

    pub fn twos_and_threes(&self, sizes: RangeInclusive<u64>) -> &[Cofactor] {
        within(&self.twos_and_threes, sizes)
    }

    /// Replaces `roots` with about `wanted` from the first primes of a range, and returns the next to try.
    pub fn next_batch(&self, primes: Range<u64>, wanted: usize, roots: &mut Vec<Lane>) -> u64 {
        let table =
            &self.prime_roots[self.prime_roots.partition_point(|&(p, _)| u64::from(p) < primes.start)..];
        let end = table.get(wanted - 1).map_or(self.primes_below, |&(p, _)| u64::from(p) + 1).min(primes.end);
        roots.clear();
        let table = &table[..table.len().min(wanted + 2)];
        let table = &table[..table.partition_point(|&(p, _)| u64::from(p) < end)];
        roots.extend(table.iter().map(|&(p, root)| Lane { modulus: p.into(), root: root.into() }));
        end
    }
}

fn within(cofactors: &[Cofactor], sizes: RangeInclusive<u64>) -> &[Cofactor] {
    let from = &cofactors[cofactors.partition_point(|cofactor| cofactor.roots.modulus < *sizes.start())..];
    &from[..from.partition_point(|cofactor| cofactor.roots.modulus <= *sizes.end())]
}

fn prime_roots<S: Simd>(simd: S, k: u64, below: u64) -> Vec<(u32, u32)> {
    let (mut primes, mut finder) = (Primes::new(5..below), CubeRoots::default());
    let (mut table, mut roots) = (Vec::new(), Vec::new());
    while let batch @ [_, ..] = &primes.by_ref().take(BATCH_LANES).collect::<Vec<_>>()[..] {
        finder.find(simd, k, batch, &mut roots);
        table.extend(roots.iter().map(|found| (found.modulus as u32, found.root as u32)));
    }
    table
}
