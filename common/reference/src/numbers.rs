//! Powers, primes and factors of 64-bit numbers.

use rug::Integer;
use rug::integer::IsPrime;

pub const SMALL_PRIMES: [u64; 26] =
    [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97, 101];

pub fn times(a: u64, b: u64, modulus: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64
}

pub fn power(mut base: u64, mut exponent: u64, modulus: u64) -> u64 {
    let mut result = 1 % modulus;
    while exponent > 0 {
        if exponent % 2 == 1 {
            result = times(result, base, modulus);
        }
        (base, exponent) = (times(base, base, modulus), exponent / 2);
    }
    result
}

/// GMP's test begins with that of Baillie and PSW, which no composite below 2⁶⁴ passes.
pub fn is_prime(n: u64) -> bool {
    match SMALL_PRIMES.iter().find(|&&q| n.is_multiple_of(q)) {
        Some(&q) => n == q,
        None if n < 103 * 103 => n > 1,
        None => power(2, n - 1, n) == 1 && Integer::from(n).is_probably_prime(24) != IsPrime::No,
    }
}

/// How often the prime q divides n.
pub fn order(q: u64, n: u64) -> u32 {
    if n.is_multiple_of(q) { 1 + order(q, n / q) } else { 0 }
}

/// The prime factors of n, largest first.
pub fn factors(n: u64) -> Vec<u64> {
    assert_ne!(n, 0, "0 has no factorisation");
    let (mut primes, mut rest) = (Vec::new(), vec![n]);
    while let Some(n) = rest.pop() {
        if is_prime(n) {
            primes.push(n);
        } else if n > 1 {
            let small = SMALL_PRIMES.into_iter().find(|&q| n.is_multiple_of(q));
            let divisor = small.or_else(|| (1..).find_map(|shift| rho(n, shift))).expect("n is composite");
            rest.extend([divisor, n / divisor]);
        }
    }
    primes.sort_by(|a, b| b.cmp(a));
    primes
}

pub fn prime_powers(n: u64) -> Vec<(u64, u32)> {
    factors(n).chunk_by(|a, b| a == b).map(|equal| (equal[0], equal.len() as u32)).collect()
}

/// One attempt at a proper divisor, by Pollard's rho.
fn rho(n: u64, shift: u64) -> Option<u64> {
    let next = |x: u64| times(x, x, n).wrapping_add(shift);
    // A gcd is dear, so many steps share one. That can find all of a small n at once.
    let steps = if shift <= 3 { 32 } else { 1 };
    let (mut slow, mut fast) = (2, 2);
    loop {
        let mut product = 1;
        for _ in 0..steps {
            (slow, fast) = (next(slow), next(next(fast)));
            product = times(product, slow.abs_diff(fast), n);
        }
        match gcd(product, n) {
            1 => {}
            divisor => return (divisor < n).then_some(divisor),
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if a == 0 { b } else { gcd(b % a, a) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn factors_are_prime_and_multiply_back() {
        let mut rng = fastrand::Rng::with_seed(1);
        // Squares and cubes of primes, a product of two large ones, and strong pseudoprimes.
        let hard = [103 * 103, 1093 * 1093, 2_097_143u64.pow(3), 3_037_000_493u64.pow(2), 3_215_031_751];
        let hard =
            hard.into_iter().chain([2_147_483_647 * 4_294_967_291, 3_825_123_056_546_413_051, 1 << 63]);
        for n in hard.chain(1..12_000).chain((0..300).map(|_| rng.u64(1..))) {
            let factors = factors(n);
            assert_eq!(factors.iter().product::<u64>(), n);
            assert!(factors.iter().all(|&p| Integer::from(p - 1).next_prime() == p), "{n}: {factors:?}");
        }
    }
}
