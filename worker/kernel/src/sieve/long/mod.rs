//! Lifts a long progression into many shorter ones, leaving out the classes that cannot hold a solution.
//!
//! This is the paper's modulus M, chosen afresh for each progression from the conditions that drop the most
//! for their size. The classes are generated one at a time, so memory stays flat.

mod classes;
mod spokes;

use crate::sieve::bits::STEP_TERMS;
use crate::sieve::candidates::Candidates;
use crate::sieve::progression::Progression;
use crate::simd::{Simd, stage};
use classes::LongSieve;
use cubes_numbers::modular::{gcd, inverse, mul_mod};
use spokes::Spoke;

/// Classes are below this, which the long sieve relies on.
const LARGEST_MODULUS: u64 = 1 << 47;
/// The cost of starting on a class, in steps of the long sieve.
const CLASS_COST: f64 = 0.6;

/// Sends `out` every term that all the spokes allow, and a few others.
pub fn search<S: Simd>(simd: S, progression: &Progression, mut spokes: Vec<Spoke>, out: &mut Candidates) {
    if spokes.iter().any(|spoke| spoke.density == 0.0) {
        return;
    }
    let (modulus, wheel) = choose(&mut spokes, progression.terms);
    let sieve = LongSieve::new(progression, modulus, spokes);
    // By the Chinese remainder theorem, a class is a sum of one of these values from each spoke.
    let mut parts: Vec<Vec<u64>> = wheel.iter().map(|spoke| parts(spoke, modulus)).collect();
    parts.sort_by_key(Vec::len);
    let innermost = parts.pop().unwrap_or_else(|| vec![0]);
    each_sum(0, &parts, modulus, &mut |outer| {
        simd.run(
            stage::LongSieve,
            #[inline(always)]
            || {
                for inner in &innermost {
                    sieve.sieve_class(simd, add_mod(outer, *inner, modulus), out);
                }
            },
        );
    });
}

/// Takes out the spokes for the wheel, best first for as long as the estimated cost falls.
fn choose(spokes: &mut Vec<Spoke>, terms: u128) -> (u64, Vec<Spoke>) {
    let cost = |modulus: u64, density: f64| {
        let steps = (terms as f64 / modulus as f64 / STEP_TERMS as f64).ceil();
        modulus as f64 * density * (CLASS_COST + steps)
    };
    // The bits of selectivity that a spoke buys for each bit of length that it uses up, best first.
    spokes.sort_by_cached_key(|spoke| (spoke.density.log2() / (spoke.modulus() as f32).log2() * 1e6) as i32);
    let (mut modulus, mut density) = (1, 1.0);
    let improves = |spoke: &mut Spoke| {
        let (larger, thinner) = (modulus * spoke.modulus(), density * f64::from(spoke.density));
        let taken = larger < LARGEST_MODULUS
            && cost(larger, thinner) < cost(modulus, density)
            && gcd(modulus, spoke.modulus()) == 1;
        if taken {
            (modulus, density) = (larger, thinner);
        }
        taken
    };
    let wheel = spokes.extract_if(.., improves).collect();
    (modulus, wheel)
}

/// The classes that a spoke allows, each lifted to be 0 modulo the other spokes.
fn parts(spoke: &Spoke, modulus: u64) -> Vec<u64> {
    let others = modulus / spoke.modulus();
    let unit = others * inverse(others % spoke.modulus(), spoke.modulus());
    (0..spoke.modulus()).filter(|&t| spoke.allowed[t as usize]).map(|t| mul_mod(t, unit, modulus)).collect()
}

fn each_sum(sum: u64, parts: &[Vec<u64>], modulus: u64, visit: &mut impl FnMut(u64)) {
    match parts {
        [] => visit(sum),
        [first, rest @ ..] => {
            first.iter().for_each(|&part| each_sum(add_mod(sum, part, modulus), rest, modulus, visit))
        }
    }
}

#[inline(always)]
fn add_mod(a: u64, b: u64, modulus: u64) -> u64 {
    (a + b).min((a + b).wrapping_sub(modulus))
}
