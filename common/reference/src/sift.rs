//! Passes over the terms of a progression for which the equation has no solution modulo some small number.
//!
//! A progression is split into classes by one prime after another, and only the classes that the equation
//! allows go on: the paper's modulus M, with no bound on its size. Once the step passes the end, a class is a
//! single term. What is left is tested in full, so sifting only saves time.

use crate::numbers::SMALL_PRIMES;
use std::ops::Range;

/// A prime, and a power of it that tells its next digit of z apart. The cheapest to use come first.
const FIRST_DIGITS: [(u64, u64); 7] = [(3, 9), (3, 27), (2, 2), (7, 7), (5, 5), (3, 81), (3, 243)];

pub struct Sifter {
    /// For negative D, and for positive D.
    conditions: [Vec<Condition>; 2],
}

pub struct Condition {
    prime: u64,
    modulus: u64,
    /// For each d and |z|, whether the equation has a solution.
    soluble: Vec<Vec<bool>>,
}

impl Sifter {
    pub fn new(k: i64) -> Self {
        let digits = || FIRST_DIGITS.into_iter().chain(SMALL_PRIMES[4..].iter().map(|&q| (q, q)));
        // Changing every sign turns a negative D into d, and k into −k.
        Self { conditions: [-k, k].map(|k| digits().map(|(q, m)| Condition::new(k, q, m)).collect()) }
    }

    pub fn conditions(&self, sum: i64, last_prime: u64) -> &[Condition] {
        let all = &self.conditions[usize::from(sum > 0)];
        &all[..all.partition_point(|condition| condition.prime <= last_prime)]
    }
}

impl Condition {
    /// For x³ + (d − x)³ − |z|³ ≡ k.
    fn new(k: i64, prime: u64, modulus: u64) -> Self {
        let size = modulus as usize;
        let cubes: Vec<usize> = (0..size).map(|n| n.pow(3) % size).collect();
        let wanted: Vec<usize> =
            cubes.iter().map(|&c| (k + c as i64).rem_euclid(size as i64) as usize).collect();
        let row = |d: usize| {
            let mut is_sum = vec![false; size];
            (0..size).for_each(|x| is_sum[(cubes[x] + cubes[(d + size - x) % size]) % size] = true);
            wanted.iter().map(|&sum| is_sum[sum]).collect()
        };
        Self { prime, modulus, soluble: (0..size).map(row).collect() }
    }
}

/// Adds to `left` the |z| that every condition allows, of those from the start of `heights` in steps of
/// `step`. Returns the number of classes that it tried.
pub fn sift(conditions: &[Condition], d: u64, heights: Range<u128>, step: u128, left: &mut Vec<u128>) -> u64 {
    let terms = std::iter::successors(Some(heights.start), |height| height.checked_add(step));
    let terms = terms.take_while(|&height| height < heights.end);
    let [Condition { prime, modulus, soluble }, others @ ..] = conditions else {
        left.extend(terms);
        return 0;
    };
    if d.is_multiple_of(*modulus) {
        // Then every cube root passes.
        return sift(others, d, heights, step, left);
    }
    // Each condition depends on |z| modulo the product of its own prime and those before it.
    let (row, mut tried) = (&soluble[(d % modulus) as usize], 0);
    for first in terms.take(*prime as usize) {
        tried += 1;
        if row[(first % u128::from(*modulus)) as usize] {
            tried += sift(others, d, first..heights.end, step.saturating_mul((*prime).into()), left);
        }
    }
    tried
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_left_is_what_each_modulus_allows() {
        let (mut rng, mut compared) = (fastrand::Rng::with_seed(2), 0);
        for k in [3, -33, 114, 2, 10, 81] {
            let sifter = Sifter::new(k);
            for _ in 0..40 {
                let (d, sign) = ((3 * rng.i64(1..1 << 40) + 1) * rng.i64(1..9), rng.choice([1, -1]).unwrap());
                let (first, conditions) = (rng.u128(..1 << 94), sifter.conditions(sign * d, 13));
                let terms = (0..1000).map(|t| first + t * d as u128);
                let soluble = |height: u128, m: i64| {
                    let (sum, z) = (sign * d % m, -sign * (height % m as u128) as i64);
                    (0..m).any(|x| (x.pow(3) + (sum - x).pow(3) + z.pow(3) - k) % m == 0)
                };
                let naive = terms.filter(|&height| {
                    [2, 5, 7, 11, 13, 243].iter().all(|&m| d % m == 0 || soluble(height, m))
                });
                let mut left = Vec::new();
                sift(conditions, d as u64, first..first + 1000 * d as u128, d as u128, &mut left);
                left.sort();
                assert_eq!(left, naive.collect::<Vec<_>>(), "k = {k}, D = {}", sign * d);
                compared += left.len();
            }
        }
        assert!(compared > 1000, "only {compared} terms were left");
    }
}
