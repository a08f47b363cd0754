//! Each stage against a naive version, on random inputs of full size. Real solutions are too rare for that.

mod filters;
mod fractions;
mod long;
mod rules;
mod short;

use super::*;
use crate::roots::{Lane, Roots, roots_mod_power};
use crate::simd::{InstructionSet, Portable, Simd, with_simd};
use crate::stop::Stop;
use cubes_common::{Bounds, Cuts};
use cubes_numbers::modular::{factorise, is_prime};
use fastrand::Rng;
use std::collections::BTreeSet;

static STOP: std::sync::atomic::AtomicBool = std::sync::atomic::AtomicBool::new(false);
const TARGETS: [u64; 12] = [3, 33, 42, 114, 375, 732, 975, 1, 2, 10, 81, 999_999_937];

fn tables(k: u64, zmax: u128) -> SieveTables {
    let region = Region::new(Bounds { zmax, dmax: Some((1 << 63) - 1), ..Bounds::default() }).unwrap();
    SieveTables::new(Target::new(k.into()).unwrap(), region)
}

/// Whether some x has x³ + (D − x)³ + z³ ≡ k (mod q).
fn solvable(k: u64, sum: i64, z: i128, q: i128) -> bool {
    let (sum, z) = (i128::from(sum) % q, z % q);
    let [sum, z, k, q] = [sum, z, k.into(), q].map(|n| n as i64);
    (0..q).any(|x| (x.pow(3) + (sum - x).pow(3) + z.pow(3) - k) % q == 0)
}

/// The Legendre test modulo each prime of q, which passes whatever it cannot decide.
fn legendre_passes(k: u64, sum: i64, w: u128, q: u64) -> bool {
    let z = -i128::from(sum.signum()) * w as i128;
    factorise(q).iter().all(|&(p, _)| sum % p as i64 == 0 || solvable(k, sum, z, p.into()))
}

/// Roots modulo a random prime of about this many bits.
fn random_prime(rng: &mut Rng, k: u64, bits: u32) -> Roots {
    let mut primes = (rng.u64(1 << (bits - 1)..3 << (bits - 2))..).filter(|&p| p > 3 && is_prime(p));
    primes.find_map(|p| roots_mod_power(k, p, 1)).unwrap()
}

/// Roots modulo a random number of about this many bits, often with small primes in it.
fn random_fixed(rng: &mut Rng, k: u64, bits: u32) -> Roots {
    let small = [2, 3, 5, 7, 13]
        .into_iter()
        .filter_map(|p| roots_mod_power(k, p, rng.u32(1..=2)).filter(|_| rng.u8(..3) == 0));
    let small = small.fold(Roots::one(), |all, one| {
        if (all.modulus * one.modulus) >> bits == 0 { all.times(&one) } else { all }
    });
    match bits.saturating_sub(small.modulus.ilog2() + 1) {
        left @ 6.. => small.times(&random_prime(rng, k, left)),
        _ => small,
    }
}
