//! For one D, the exact share of the z with z³ ≡ k (mod d) that meet a witness's congruences.
//!
//! It is a product of one share for each prime, and one for cubic reciprocity.

use crate::Reciprocity;
use crate::congruences::THREES;
use crate::modular::{factorise, gcd, is_prime, split_off};
use cubes_common::Target;
use std::sync::OnceLock;

/// The last prime that may sieve a d that is not long, and one that is. They are part of what a witness is.
pub const SHORT_PRIMES_TO: u64 = 73;
pub const LONG_PRIMES_TO: u64 = 101;

/// The power of a prime modulo which (x − y)² must be a square.
pub fn square_modulus(q: u64) -> u64 {
    match q {
        2 => 128,
        3 => 81,
        _ => q,
    }
}

pub struct LocalShares {
    places: Vec<Place>,
    reciprocity: Option<Reciprocity>,
    /// The primes of k other than 3.
    primes_of_k: Vec<u64>,
    /// Reciprocity's share, for each set of those primes that can divide D, and each D mod 81.
    by_class: Vec<OnceLock<f64>>,
}

/// The condition that (k − z³)/D ≡ 3x² − 3Dx + D² has a solution modulo a power of q.
struct Place {
    q: u64,
    modulus: u64,
    /// For each power of q in D, and each residue of the rest of D. The last row serves all higher powers.
    shares: Vec<Vec<f64>>,
}

impl LocalShares {
    pub fn new(target: Target) -> Self {
        let primes = (2..=LONG_PRIMES_TO).filter(|&q| is_prime(q));
        let primes_of_k =
            Vec::from_iter(factorise(target.size()).iter().map(|&(p, _)| p).filter(|&p| p != 3));
        Self {
            places: primes.map(|q| Place::new(target.size(), q)).collect(),
            reciprocity: Reciprocity::new(target),
            by_class: vec![OnceLock::new(); THREES << primes_of_k.len()],
            primes_of_k,
        }
    }

    /// With the primes up to `last_prime`. D goes with |k|.
    pub fn of(&self, sum: i64, last_prime: u64) -> f64 {
        let mut share = 1.0;
        for place in self.places.iter().take_while(|place| place.q <= last_prime) {
            share *= place.share(sum);
            if share == 0.0 {
                return 0.0;
            }
        }
        share * self.of_reciprocity(sum)
    }

    /// The conditions on the terms of a progression with this stride, which the rule modulo 2 and 3 has made: the
    /// period of each, and the share that it allows. That of reciprocity takes in those of the primes of k.
    pub fn of_terms(&self, sum: i64, stride: u16) -> Vec<(u64, f64)> {
        let condition = |place: &Place| {
            let met = gcd(place.modulus, stride.into());
            let period = if place.q == 3 { THREES as u64 } else { place.modulus } / met;
            (period, place.share(sum) * met as f64)
        };
        let mut conditions = Vec::from_iter(self.places.iter().map(condition));
        if let Some(law) = &self.reciprocity {
            let own = self.places.iter().filter(|place| law.modulus().is_multiple_of(place.q)).map(condition);
            conditions
                .push(own.fold((1, self.of_reciprocity(sum)), |all, one| (all.0 * one.0, all.1 * one.1)));
        }
        conditions.retain(|&(period, share)| period > 1 && share < 0.999);
        conditions
    }

    fn of_reciprocity(&self, sum: i64) -> f64 {
        let Some(law) = &self.reciprocity else { return 1.0 };
        // Modulo a prime of k the equation is homogeneous, so all D that it does not divide are alike.
        let divisors = self.primes_of_k.iter().fold(0, |set, &p| 2 * set + usize::from(sum % p as i64 == 0));
        let class = divisors * THREES + sum.rem_euclid(THREES as i64) as usize;
        *self.by_class[class].get_or_init(|| law.share(sum))
    }
}

impl Place {
    fn new(k: u64, q: u64) -> Self {
        // (x − y)² is known modulo one more 3, or two fewer 2s, than the quotient.
        let modulus = match q {
            2 => square_modulus(2) / 4,
            3 => square_modulus(3) * 3,
            _ => q,
        };
        let order = split_off(q, k).0;
        // From here on the roots lift evenly, so every quotient is as common, and D ≡ 0.
        let settled = if order == 0 && q > 3 { 1 } else { (order + 2).max(modulus.ilog(q)) };
        let row = |e: u32| {
            let counts = if e < settled { quotients(k, q, e, modulus) } else { vec![1; modulus as usize] };
            let (total, power) = (counts.iter().sum::<u64>().max(1), q.pow(e.min(modulus.ilog(q))));
            let share = |rest: u64| {
                let (sum, mut allowed) = (power * rest % modulus, vec![false; modulus as usize]);
                for x in 0..modulus {
                    allowed[(rest * (3 * x * (x + modulus - sum) + sum * sum) % modulus) as usize] = true;
                }
                let kept = counts.iter().zip(allowed).filter(|&(_, allowed)| allowed).map(|(count, _)| count);
                kept.sum::<u64>() as f64 / total as f64
            };
            (0..modulus).map(share).collect()
        };
        Self { q, modulus, shares: (0..=settled).map(row).collect() }
    }

    fn share(&self, sum: i64) -> f64 {
        let (e, rest) = split_off(self.q, sum.unsigned_abs());
        let residue = (sum.signum() * rest as i64).rem_euclid(self.modulus as i64);
        self.shares[(e as usize).min(self.shares.len() - 1)][residue as usize]
    }
}

/// How often (k − z³)/q^e takes each value modulo `modulus`, over a period of the roots z modulo q^e.
fn quotients(k: u64, q: u64, e: u32, modulus: u64) -> Vec<u64> {
    let in_z = e.min(split_off(q, k).0).div_ceil(3);
    let (power, mut counts) = (i128::from(q).pow(e), vec![0; modulus as usize]);
    for t in 0..modulus * q.pow(e.saturating_sub(3 * in_z)) {
        let rest = i128::from(k) - i128::from(t * q.pow(in_z)).pow(3);
        counts[(rest / power).rem_euclid(modulus.into()) as usize] += u64::from(rest % power == 0);
    }
    counts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_share_is_that_of_trying_every_root() {
        for k in [2i128, 3, 10, 17, 24, 50, 54, 81, 114, 250, 343 * 6, 375, 732, 1458] {
            for (q, powers) in [(2u64, 8), (3, 6), (5, 5), (7, 4)] {
                let (place, modulus) = (Place::new(k as u64, q), i128::from(square_modulus(q)));
                let is_square = |v: i128| (0..modulus).any(|root| (root * root - v) % modulus == 0);
                for (e, rest) in (0..=powers).flat_map(|e| [1, -1, 11, -13].map(|rest| (e, rest))) {
                    let power = i128::from(q).pow(e);
                    let sum = power * rest;
                    // The rest of D has an inverse, and a square factor changes nothing.
                    let passes = |z: &i128| match (4 * (k - z.pow(3)) - sum.pow(3)) / power * rest {
                        thrice if q == 3 => thrice % 3 == 0 && is_square(thrice / 3),
                        thrice => is_square(3 * thrice),
                    };
                    let period = power * i128::from(place.modulus);
                    let roots = Vec::from_iter((0..period).filter(|z| (k - z.pow(3)) % power == 0));
                    if !roots.is_empty() {
                        let naive = roots.iter().copied().filter(passes).count() as f64 / roots.len() as f64;
                        assert!(
                            (place.share(sum as i64) - naive).abs() < 1e-12,
                            "k = {k}, q = {q}, D = {sum}"
                        );
                    }
                }
            }
        }
    }
}
