//! Lifts a long progression into many shorter ones, leaving out the classes that cannot hold a solution.
//!
//! This is the paper's modulus M, chosen afresh for each progression from the conditions that drop the most
//! for their size. The classes are generated one at a time, so memory stays flat.

mod classes;
mod spokes;

use crate::sieve::candidates::Candidates;
use crate::sieve::progression::Progression;
use crate::simd::{Simd, stage};
use crate::stop::Stop;
use classes::LongSieve;
use cubes_numbers::modular::{inverse, mul_mod};
use cubes_planner::wheel::Wheel;
use spokes::Spoke;

/// Sends `out` every term that all the spokes allow, and a few others, unless it is stopped.
pub fn search<S: Simd>(
    simd: S,
    progression: &Progression,
    mut spokes: Vec<Spoke>,
    stop: &mut Stop,
    out: &mut Candidates,
) {
    if spokes.iter().any(|spoke| spoke.density == 0.0) {
        return;
    }
    let shape = |spoke: &Spoke| (spoke.modulus(), spoke.density.into());
    let Wheel { modulus, spokes: wheel, .. } = Wheel::choose(&mut spokes, shape, progression.terms as f64);
    let sieve = LongSieve::new(progression, modulus, spokes);
    // By the Chinese remainder theorem, a class is a sum of one of these values from each spoke.
    let mut parts: Vec<Vec<u64>> = wheel.iter().map(|spoke| parts(spoke, modulus)).collect();
    parts.sort_by_key(Vec::len);
    let innermost = parts.pop().unwrap_or_else(|| vec![0]);
    all_sums(0, &parts, modulus, &mut |outer| {
        simd.run(
            stage::LongSieve,
            #[inline(always)]
            || {
                for inner in &innermost {
                    sieve.sieve_class(simd, add_mod(outer, *inner, modulus), out);
                }
            },
        );
        !stop.is_due()
    });
}

/// The classes that a spoke allows, each lifted to be 0 modulo the other spokes.
fn parts(spoke: &Spoke, modulus: u64) -> Vec<u64> {
    let others = modulus / spoke.modulus();
    let unit = others * inverse(others % spoke.modulus(), spoke.modulus());
    (0..spoke.modulus()).filter(|&t| spoke.allowed[t as usize]).map(|t| mul_mod(t, unit, modulus)).collect()
}

/// Goes on for as long as `visit` says so.
fn all_sums(sum: u64, parts: &[Vec<u64>], modulus: u64, visit: &mut impl FnMut(u64) -> bool) -> bool {
    match parts {
        [] => visit(sum),
        [first, rest @ ..] => {
            first.iter().all(|&part| all_sums(add_mod(sum, part, modulus), rest, modulus, visit))
        }
    }
}

#[inline(always)]
fn add_mod(a: u64, b: u64, modulus: u64) -> u64 {
    (a + b).min((a + b).wrapping_sub(modulus))
}
