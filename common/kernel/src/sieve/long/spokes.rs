//! The conditions on one long progression, each as the set of t that it allows modulo a small number.

use crate::sieve::SieveTables;
use crate::sieve::legendre::Legendre;
use crate::sieve::progression::Progression;
use cubes_numbers::congruences::THREES;
use cubes_numbers::modular::{gcd, pow_mod, split_off};

/// Shorter progressions do not repay the making of a spoke for cubic reciprocity.
const RECIPROCITY_FROM_TERMS: u128 = 1 << 25;
/// With a longer period, that constraint drops less than small primes do.
const LARGEST_RECIPROCITY: u64 = 81 * 500;
/// The modulus of the spoke for an even d. Higher powers of 2 drop too little more.
const TWOS: u64 = 32;

/// Whether t may give a solution, for each t modulo the length.
pub struct Spoke {
    pub allowed: Vec<bool>,
    /// The share of t that it allows.
    pub density: f32,
}

impl Progression {
    /// z modulo `modulus`, for t = 0, 1, 2, …
    fn z_mod(&self, modulus: u64) -> impl Iterator<Item = u64> {
        let signed = |w: u128| {
            let w = (w % u128::from(modulus)) as u64;
            if self.sum > 0 && w != 0 { modulus - w } else { w }
        };
        let step = signed(self.step);
        std::iter::successors(Some(signed(self.first)), move |z| {
            Some((z + step).min((z + step).wrapping_sub(modulus)))
        })
    }

    /// The spoke of a condition on D and z modulo `modulus`.
    fn spoke(&self, modulus: u64, allows: impl Fn(u64, u64) -> bool) -> Spoke {
        let period = modulus / gcd(modulus, (self.step % u128::from(modulus)) as u64);
        let sum = self.sum.rem_euclid(modulus as i64) as u64;
        let allowed: Vec<bool> = self.z_mod(modulus).take(period as usize).map(|z| allows(sum, z)).collect();
        let density = allowed.iter().filter(|&&allowed| allowed).count() as f32 / period as f32;
        Spoke { allowed, density }
    }

    /// For a prime q ≠ 3 that divides d, the Legendre symbol is 0. But (k − z³)/D = 3x² − 3Dx + D² must still
    /// be solvable modulo `period`, a power of q.
    fn divisor_spoke(&self, k: u64, q: u64, period: u64) -> Option<Spoke> {
        let power = q.pow(split_off(q, self.sum.unsigned_abs()).0);
        let modulus = power.checked_mul(period).filter(|modulus| modulus >> 62 == 0)?;
        let mod_period = |n: i64| n.rem_euclid(period as i64) as u64;
        let (sum, cofactor) = (mod_period(self.sum), mod_period(self.sum / power as i64));
        let mut is_quotient = vec![false; period as usize];
        for x in 0..period {
            is_quotient[(cofactor * (3 * x * (x + period - sum) + sum * sum) % period) as usize] = true;
        }
        let quotient = |z: u64| (k % modulus + modulus - pow_mod(z, 3, modulus)) % modulus / power;
        Some(self.spoke(modulus, |_, z| is_quotient[quotient(z) as usize]))
    }

    fn prime_spoke(&self, k: u64, table: &Legendre) -> Option<Spoke> {
        match table.q.into() {
            q if self.sum.unsigned_abs().is_multiple_of(q) => self.divisor_spoke(k, q, q),
            q => Some(self.spoke(q, |sum, z| table.allows(sum as u16, z as u16))),
        }
    }

    /// Every condition that drops something. Their moduli need not be coprime.
    pub fn spokes(&self, tables: &SieveTables) -> Vec<Spoke> {
        let (k, last_prime) = (tables.target.size(), tables.definition.last_prime(self.sum.unsigned_abs()));
        // A further prime would drop witnesses.
        let primes = tables.legendre.iter().take_while(|table| u64::from(table.q) <= last_prime);
        let mut spokes: Vec<Spoke> = primes.filter_map(|table| self.prime_spoke(k, table)).collect();
        spokes.push(self.spoke(THREES as u64, |sum, z| tables.congruences.allows(sum as usize, z as usize)));
        if self.sum % 2 == 0 {
            spokes.extend(self.divisor_spoke(k, 2, TWOS));
        }
        if self.terms >= RECIPROCITY_FROM_TERMS
            && let Some(law) = tables.reciprocity().filter(|law| law.modulus() <= LARGEST_RECIPROCITY)
        {
            spokes.push(self.spoke(law.modulus(), |sum, z| law.allows(sum, z)));
        }
        spokes.retain(|spoke| spoke.density < 1.0);
        spokes
    }
}

impl Spoke {
    pub fn modulus(&self) -> u64 {
        self.allowed.len() as u64
    }
}
