//! The exact test of a witness, for the few candidates that the thinning and a filter leave.

use crate::sieve::SieveTables;
use crate::sieve::legendre::SIEVE_PRIMES;
use cubes_common::Witness;
use cubes_numbers::{Reciprocity, square_modulus};
use rug::ops::Pow;
use rug::{Assign, Integer};
use std::sync::LazyLock;

/// For each prime of the sieves: the prime, and which residues 3V can have if V is a square.
static THRICE_SQUARES: LazyLock<Vec<(u64, Vec<bool>)>> = LazyLock::new(|| {
    let table = |q: u64| {
        let modulus = square_modulus(q) * if q == 3 { 3 } else { 1 };
        let mut possible = vec![false; modulus as usize];
        (0..modulus).for_each(|v| possible[(3 * v * v % modulus) as usize] = true);
        (q, possible)
    };
    (2..).filter(|&q| cubes_numbers::modular::is_prime(q)).take(2 + SIEVE_PRIMES).map(table).collect()
});

pub struct WitnessTest<'a> {
    tables: &'a SieveTables,
    /// Scratch memory, since allocating would take half of the time.
    integers: [Integer; 2],
}

impl<'a> WitnessTest<'a> {
    pub fn new(tables: &'a SieveTables) -> Self {
        Self { tables, integers: Default::default() }
    }

    /// Takes D and w, which the thinning keeps.
    #[cold]
    pub fn run(&mut self, sum: i64, height: u128, sheet: u64) -> Option<Witness> {
        let (tables, [number, other]) = (self.tables, &mut self.integers);
        let (d, z) = (sum.unsigned_abs(), -i128::from(sum.signum()) * height as i128);
        let (true_sum, true_z) =
            tables.wanted_pair(sum, height, sheet).filter(|_| height >= tables.definition.least_height(d))?;
        other.assign(-z);
        number.assign((&*other).pow(3));
        *number += tables.target.size();
        other.assign(sum);
        number.div_rem_mut(other);
        // A wrong root would lose solutions without a trace.
        assert!(*other == 0, "the sieve tried z = {z}, which is no cube root of k modulo {d}");
        // From (k − z³)/D to 3V.
        other.assign(i128::from(sum).pow(2));
        *number <<= 2;
        *number -= &*other;

        let mut moduli = THRICE_SQUARES.iter().take_while(|(q, _)| *q <= tables.definition.last_prime(d));
        let obeys = |law: &Reciprocity| {
            let reduce = |n: i128| n.rem_euclid(law.modulus().into()) as u64;
            law.allows(reduce(sum.into()), reduce(z))
        };
        let is_witness = moduli.all(|(_, possible)| possible[number.mod_u(possible.len() as u32) as usize])
            && tables.reciprocity().is_none_or(obeys)
            && !Integer::from(&*number * 3).is_perfect_square();
        is_witness.then_some(Witness { sum: true_sum, z: true_z })
    }
}
