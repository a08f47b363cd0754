//! Scalar modular arithmetic, for moduli below 2^63.

#[inline]
pub fn mul_mod(a: u64, b: u64, modulus: u64) -> u64 {
    (u128::from(a) * u128::from(b) % u128::from(modulus)) as u64
}

/// a − b, for a and b already reduced.
#[inline(always)]
pub fn sub_mod(a: u64, b: u64, modulus: u64) -> u64 {
    std::hint::select_unpredictable(a < b, a.wrapping_add(modulus), a).wrapping_sub(b)
}

pub fn pow_mod(base: u64, exponent: u64, modulus: u64) -> u64 {
    (0..bit_length(exponent)).rev().fold(1 % modulus, |power, bit| {
        let square = mul_mod(power, power, modulus);
        if exponent >> bit & 1 == 1 { mul_mod(square, base, modulus) } else { square }
    })
}

#[inline]
pub fn bit_length(n: u64) -> u32 {
    u64::BITS - n.leading_zeros()
}

pub fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// The inverse of a unit, by Euclid's algorithm.
#[inline]
pub fn inverse(unit: u64, modulus: u64) -> u64 {
    let (mut remainder, mut next_remainder) = (modulus, unit);
    let (mut factor, mut next_factor) = (0i64, 1i64);
    while next_remainder != 0 {
        let quotient = remainder / next_remainder;
        (remainder, next_remainder) = (next_remainder, remainder % next_remainder);
        (factor, next_factor) = (next_factor, factor - quotient as i64 * next_factor);
    }
    assert_eq!(remainder, 1, "{unit} has no inverse modulo {modulus}");
    if factor < 0 { modulus - factor.unsigned_abs() } else { factor as u64 }
}

/// Inverts n modulo the part of `modulus` that is coprime to n. Modulo the rest, the value is arbitrary.
pub fn partial_inverse(n: u64, mut modulus: u64) -> u64 {
    while let common @ 2.. = gcd(n, modulus) {
        modulus /= common;
    }
    inverse(n, modulus)
}

/// The exponent of p in n, and what is left of n.
pub fn split_off(p: u64, mut n: u64) -> (u32, u64) {
    let mut exponent = 0;
    while n.is_multiple_of(p) {
        (exponent, n) = (exponent + 1, n / p);
    }
    (exponent, n)
}

/// The primes of n with their exponents, by trial division.
pub fn factorise(mut n: u64) -> Vec<(u64, u32)> {
    let mut factors = Vec::new();
    let mut p = 2;
    while n > 1 {
        if p * p > n {
            p = n;
        }
        if let (exponent @ 1.., rest) = split_off(p, n) {
            factors.push((p, exponent));
            n = rest;
        }
        p += 1;
    }
    factors
}

/// Miller and Rabin's test. The first twelve primes as bases decide it for every 64-bit n.
pub fn is_prime(n: u64) -> bool {
    const BASES: [u64; 12] = [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37];
    if let Some(&factor) = BASES.iter().find(|&&p| n.is_multiple_of(p)) {
        return n == factor;
    }
    if n < 41 * 41 {
        return n > 1;
    }
    let twos = (n - 1).trailing_zeros();
    BASES.iter().all(|&base| {
        let power = pow_mod(base, (n - 1) >> twos, n);
        let mut squares = std::iter::successors(Some(power), |&x| Some(mul_mod(x, x, n))).take(twos as usize);
        power == 1 || squares.any(|x| x == n - 1)
    })
}
