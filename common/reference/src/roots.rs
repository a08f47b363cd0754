//! The cube roots of k modulo d, from those modulo its prime powers.

use crate::numbers::{order, power, times};

/// The z with z³ ≡ k (mod d): those that are one of `residues` modulo `period`, which divides d.
pub struct Roots {
    pub period: u64,
    pub residues: Vec<u64>,
}

/// Whether a d counts that has exactly q^e in it, where e > 0: the sign rule, and the paper's lemma (iv).
pub fn power_counts(k: i64, q: u64, e: u32) -> bool {
    match (q, order(q, k.unsigned_abs())) {
        (3, in_k) => in_k != 1,
        (_, in_k @ (1 | 2)) => e == in_k,
        _ => true,
    }
}

impl Roots {
    pub fn modulo_one() -> Self {
        Self { period: 1, residues: vec![0] }
    }

    /// `None` if there are none, or if no d with exactly q^e in it counts.
    pub fn modulo_power(k: i64, q: u64, e: u32) -> Option<Self> {
        let in_k = order(q, k.unsigned_abs());
        if !power_counts(k, q, e) || (e > in_k && !in_k.is_multiple_of(3)) {
            return None;
        }
        if e <= in_k {
            return Some(Self { period: q.pow(e.div_ceil(3)), residues: vec![0] });
        }
        let (scale, modulus) = (q.pow(in_k / 3), q.pow(e - in_k));
        let unit = (k / q.pow(in_k) as i64).rem_euclid(modulus as i64) as u64;
        let residues = roots_of_unit(unit, q, modulus)?.iter().map(|root| scale * root).collect();
        Some(Self { period: scale * modulus, residues })
    }

    /// By the Chinese remainder theorem. `other` is modulo a power of the prime q, which is new to d.
    pub fn join(&self, other: &Self, q: u64) -> Self {
        let (m, n) = (self.period, other.period);
        let inverse = power(m, n / q * (q - 1) - 1, n);
        let lift = |a: u64, b: u64| a + m * times(b + n - a % n, inverse, n);
        let residues = self.residues.iter().flat_map(|&a| other.residues.iter().map(move |&b| lift(a, b)));
        Self { period: m * n, residues: residues.collect() }
    }
}

/// The cube roots of the unit a modulo n, a power of the prime q.
///
/// If 3 divides the number of units, they form a cyclic group. Take a g that is no cube, and start from
/// a^i·g^j = 1 with i = j = that number. Take cube roots of this equation until 3 no longer divides i.
fn roots_of_unit(a: u64, q: u64, n: u64) -> Option<Vec<u64>> {
    let units = n / q * (q - 1);
    let root_from = |i: u64, j: u64, g: u64| {
        // Squaring the equation makes i ≡ 2 (mod 3), and then a = a^(i + 1)·g^j is plainly a cube.
        let (i, j) = if i % 3 == 1 { (2 * i, 2 * j) } else { (i, j) };
        times(power(a, (i + 1) / 3, n), power(g, j / 3, n), n)
    };
    if !units.is_multiple_of(3) {
        return Some(vec![root_from(units, 0, 1)]);
    }
    if power(a, units / 3, n) != 1 {
        return None;
    }
    let (g, omega) = (2..).map(|g| (g, power(g, units / 3, n))).find(|&(g, w)| g % q != 0 && w != 1)?;
    let (mut i, mut j) = (units, units);
    while i.is_multiple_of(3) {
        (i, j) = (i / 3, j / 3);
        while times(power(a, i, n), power(g, j, n), n) != 1 {
            j += units / 3;
        }
    }
    let root = root_from(i, j, g);
    Some(vec![root, times(root, omega, n), times(root, times(omega, omega, n), n)])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::numbers::prime_powers;

    #[test]
    fn the_roots_are_those_that_trying_every_residue_finds() {
        for k in [1i64, -2, 3, 10, 17, -24, 54, 114, 375, 729, 732, -975, 1_000_000_000] {
            for d in 1..1500 {
                let powers = prime_powers(d);
                let roots = powers.iter().try_fold(Roots::modulo_one(), |roots, &(q, e)| {
                    Some(roots.join(&Roots::modulo_power(k, q, e)?, q))
                });
                let listed = |z: &u64| roots.as_ref().is_some_and(|r| r.residues.contains(&(z % r.period)));
                let counts = powers.iter().all(|&(q, e)| power_counts(k, q, e));
                let naive = (0..d).filter(|z| counts && (z.pow(3) as i64 - k) % d as i64 == 0);
                assert!((0..d).filter(listed).eq(naive), "k = {k}, d = {d}");
            }
        }
    }
}
