//! The exact test, for the few candidates that may be a solution, a witness or a receipt.
//!
//! All three take one path, up to the remainder of one square root. So each witness tries the code that a
//! solution depends on, and what it finds there is checked.

use crate::sieve::SieveTables;
use crate::sieve::legendre::SIEVE_PRIMES;
use crate::simd::NARROW;
use cubes_numbers::modular::is_prime;
use cubes_numbers::{Reciprocity, square_modulus};
use rug::ops::Pow;
use rug::{Assign, Integer};
use std::sync::LazyLock;

/// For each prime of the sieves, and then of the last filter: the prime, and which residues 3V can have if V is
/// a square.
static THRICE_SQUARES: LazyLock<Vec<(u64, Vec<bool>)>> = LazyLock::new(|| {
    let table = |q: u64| {
        let modulus = square_modulus(q) * if q == 3 { 3 } else { 1 };
        let mut possible = vec![false; modulus as usize];
        (0..modulus).for_each(|v| possible[(3 * v * v % modulus) as usize] = true);
        (q, possible)
    };
    (2..).filter(|&q| is_prime(q)).take(2 + SIEVE_PRIMES + NARROW).map(table).collect()
});

/// What V = (4(k − z³) − D³)/3D proves to be.
pub enum Outcome<'a> {
    /// The square of this x − y.
    Square(&'a Integer),
    /// No square, though it meets conditions 1 to 4 of a witness.
    LooksSquare,
    Neither,
}

pub struct ExactTest<'a> {
    tables: &'a SieveTables,
    /// Scratch memory, since allocating would take half of the time.
    integers: [Integer; 3],
}

impl<'a> ExactTest<'a> {
    pub fn new(tables: &'a SieveTables) -> Self {
        Self { tables, integers: Default::default() }
    }

    /// Takes D and w, and the last filter's refusals.
    ///
    /// # Panics
    /// If a step went wrong in a way that would lose solutions without a trace.
    pub fn run(&mut self, sum: i64, height: u128, refusals: u16) -> Outcome<'_> {
        let (tables, [number, root, rest]) = (self.tables, &mut self.integers);
        let (d, z) = (sum.unsigned_abs(), -i128::from(sum.signum()) * height as i128);
        rest.assign(-z);
        number.assign((&*rest).pow(3));
        *number += tables.target.size();
        rest.assign(sum);
        number.div_rem_mut(rest);
        assert!(*rest == 0, "the sieve tried z = {z}, which is no cube root of k modulo {d}");
        // From (k − z³)/D to 3V.
        rest.assign(i128::from(sum).pow(2));
        *number <<= 2;
        *number -= &*rest;

        // A square is not negative, and is a square modulo every number.
        let allows =
            |(_, possible): &(u64, Vec<bool>)| possible[number.mod_u(possible.len() as u32) as usize];
        let mut moduli = THRICE_SQUARES.iter().take_while(|(q, _)| *q <= tables.definition.last_prime(d));
        if *number < 0 || !moduli.all(allows) {
            return Outcome::Neither;
        }
        // The filter goes by 9D²·V, and so cannot refuse modulo a prime of d.
        let due = (THRICE_SQUARES[2 + SIEVE_PRIMES..].iter().enumerate())
            .fold(0, |due, (at, prime)| due | u16::from(!allows(prime) && !d.is_multiple_of(prime.0)) << at);
        assert!(refusals == due, "the last filter has wrong symbols for D = {sum} and z = {z}");

        number.div_exact_u_mut(3);
        (&mut *root, &mut *rest).assign(number.sqrt_rem_ref());
        *number -= &*root * &*root;
        let is_exact = number == rest && *rest >= 0 && *rest <= Integer::from(&*root << 1);
        assert!(is_exact, "the square root is wrong for D = {sum} and z = {z}");

        let obeys = |law: &Reciprocity| {
            let reduce = |n: i128| n.rem_euclid(law.modulus().into()) as u64;
            law.allows(reduce(sum.into()), reduce(z))
        };
        if *rest == 0 {
            Outcome::Square(root)
        } else if height >= tables.definition.least_height(d) && tables.reciprocity().is_none_or(obeys) {
            Outcome::LooksSquare
        } else {
            Outcome::Neither
        }
    }
}
