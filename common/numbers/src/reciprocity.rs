//! The constraint from cubic reciprocity, after Booker and Sutherland, *On a question of Mordell* (2021).
//!
//! For cubefree k ≡ 3ε (mod 9), put χ(x, y) = ω^(ε(y − x)/3)·((ωx + ω²y)/(k/3))₃. A solution has χ(x, y),
//! χ(x, z) and χ(y, z) all 0 or 1. Each χ is a product over 3 and the primes of k/3. So for each such prime
//! a table lists the triples of exponents of ω that D and z can give there, and (D, z) is possible only if
//! some choice of one triple from each prime adds up to zero.

use crate::LONG_PRIMES_TO;
use crate::congruences::{THREES, each_triple};
use crate::modular::{bit_length, factorise, pow_mod};
use cubes_common::Target;
use std::collections::BTreeMap;

/// A set of triples of exponents mod 3, as bits. The triple (a, b, c) is bit 9a + 3b + c.
type Triples = u32;

pub struct Reciprocity {
    /// Each prime's modulus, and its triples for each D and z.
    places: Vec<(usize, Vec<Triples>)>,
}

impl Reciprocity {
    /// `None` if the law does not apply to k, or k has a prime beyond those of a witness, where it would not pay.
    pub fn new(target: Target) -> Option<Self> {
        let k = target.size();
        let primes = target.is_classical().then(|| factorise(k / 3))?;
        if primes.iter().any(|&(p, _)| p > LONG_PRIMES_TO) {
            return None;
        }
        let epsilon = if k % 9 == 3 { 1 } else { 2 };
        let mut places = vec![place(k, THREES, 243, |x, y| Some(epsilon * ((y + THREES - x) / 3) % 3))];
        for (p, exponent) in primes {
            let symbols: Vec<_> = (0..p * p).map(|at| symbol(at / p, at % p, p)).collect();
            let p = p as usize;
            places.push(place(k, p, p, |x, y| symbols[x * p + y].map(|e| e * exponent as usize % 3)));
        }
        Some(Self { places })
    }

    pub fn modulus(&self) -> u64 {
        self.places.iter().map(|&(size, _)| size as u64).product()
    }

    /// Takes D and z modulo [`Self::modulus`].
    pub fn allows(&self, sum: u64, z: u64) -> bool {
        let local =
            self.places.iter().map(|(size, table)| table[sum as usize % size * size + z as usize % size]);
        local.fold(1, sumset) & 1 == 1
    }

    /// The share that it allows of the z for which the equation has a solution modulo [`Self::modulus`].
    pub fn share(&self, sum: i64) -> f64 {
        let mut shares = BTreeMap::from([(1, 1.0)]);
        for (size, table) in &self.places {
            let row = &table[sum.rem_euclid(*size as i64) as usize * size..][..*size];
            let soluble = Vec::from_iter(row.iter().filter(|&&triples| triples != 0));
            for (so_far, share) in std::mem::take(&mut shares) {
                for &&triples in &soluble {
                    *shares.entry(sumset(so_far, triples)).or_default() += share / soluble.len() as f64;
                }
            }
        }
        shares.iter().filter(|&(totals, _)| totals & 1 == 1).map(|(_, share)| share).sum()
    }
}

/// The table for one prime. An `exponent` of `None` means that χ is 0, which goes with any exponent.
fn place(
    k: u64,
    size: usize,
    cube_modulus: usize,
    exponent: impl Fn(usize, usize) -> Option<usize>,
) -> (usize, Vec<Triples>) {
    let mut table = vec![0; size * size];
    let choices = |x, y| exponent(x, y).map_or(0..3, |e| e..e + 1);
    each_triple(k, size, cube_modulus, |x, y, z| {
        // A common factor would put its cube in k.
        if (x, y, z) != (0, 0, 0) {
            for a in choices(x, y) {
                for b in choices(x, z) {
                    choices(y, z).for_each(|c| table[(x + y) % size * size + z] |= 1 << (9 * a + 3 * b + c));
                }
            }
        }
    });
    (size, table)
}

fn sumset(left: Triples, right: Triples) -> Triples {
    let members = |set: Triples| {
        std::iter::successors(Some(set), |set| Some(set & set.wrapping_sub(1)))
            .take_while(|&set| set != 0)
            .map(u32::trailing_zeros)
    };
    let add = |a: u32, b: u32| [9, 3, 1].map(|digit| (a / digit + b / digit) % 3 * digit).iter().sum::<u32>();
    members(left).flat_map(|a| members(right).map(move |b| 1 << add(a, b))).fold(0, |set, bit| set | bit)
}

/// The e for which the cubic symbol of ωx + ω²y = −y + (x − y)·ω over p is ω^e, or `None` if it is 0.
fn symbol(x: u64, y: u64, p: u64) -> Option<usize> {
    let (a, b) = ((p - y) % p, (x + p - y) % p);
    if p % 3 == 1 {
        let at_root = |w: u64| (0..3).position(|e| pow_mod(w, e, p) == pow_mod(a + b * w, (p - 1) / 3, p));
        return (2..p)
            .filter(|w| (w * w + w + 1) % p == 0)
            .map(at_root)
            .sum::<Option<usize>>()
            .map(|e| e % 3);
    }
    let times = |(a, b): (u64, u64), (c, d): (u64, u64)| {
        ((a * c + (p - b) * d) % p, (a * d + b * c + (p - b) * d) % p)
    };
    let exponent = (p * p - 1) / 3;
    let power = (0..bit_length(exponent)).rev().fold((1, 0), |power, bit| {
        times(times(power, power), if exponent >> bit & 1 == 1 { (a, b) } else { (1, 0) })
    });
    [(1, 0), (0, 1), (p - 1, p - 1)].iter().position(|&unit| unit == power)
}
