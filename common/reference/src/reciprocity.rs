//! The constraint from cubic reciprocity, after Booker and Sutherland, *On a question of Mordell* (2021).
//!
//! χ(x, y) is a product of one factor for 3 and one for each prime of k/3. So x can be chosen for each of
//! those on its own, and the exponents of ω added up.

use crate::Reference;
use std::collections::BTreeSet;

/// The exponents of ω in χ(x, y), χ(x, z) and χ(y, z). `None` stands for a χ that is 0.
type Exponents = [Option<i64>; 3];

impl Reference {
    pub(crate) fn obeys_reciprocity(&self, sum: i64, z: i128) -> bool {
        let k = self.target.get();
        if !matches!(k.rem_euclid(9), 3 | 6) || self.powers_of_k.iter().any(|&(p, e)| p > 101 || e > 2) {
            return true;
        }
        let epsilon = if k.rem_euclid(9) == 3 { 1 } else { -1 };
        let mut totals = BTreeSet::from([[Some(0); 3]]);
        for &(p, e) in &self.powers_of_k {
            let p = p as i64;
            let local = match p {
                3 => local_exponents(k, sum, z, 243, |x, y| Some(epsilon * (y - x) / 3)),
                _ => local_exponents(k, sum, z, p, |x, y| Some(i64::from(e) * cubic_symbol(x, y, p)?)),
            };
            totals = totals.iter().flat_map(|a| local.iter().map(move |b| add(a, b))).collect();
        }
        totals.iter().any(|total| total.iter().all(|exponent| matches!(exponent, None | Some(0))))
    }
}

fn add(a: &Exponents, b: &Exponents) -> Exponents {
    std::array::from_fn(|at| Some((a[at]? + b[at]?) % 3))
}

/// For each x that solves the equation modulo `modulus`, the exponents that it gives.
fn local_exponents(
    k: i64,
    sum: i64,
    z: i128,
    modulus: i64,
    exponent: impl Fn(i64, i64) -> Option<i64>,
) -> BTreeSet<Exponents> {
    let (sum, z) = (sum.rem_euclid(modulus), z.rem_euclid(modulus.into()) as i64);
    (0..modulus)
        .map(|x| (x, (sum - x).rem_euclid(modulus)))
        .filter(|&(x, y)| (x.pow(3) + y.pow(3) + z.pow(3) - k) % modulus == 0 && (x, y, z) != (0, 0, 0))
        .map(|(x, y)| [(x, y), (x, z), (y, z)].map(|(a, b)| Some(exponent(a, b)?.rem_euclid(3))))
        .collect()
}

/// The e for which the cubic symbol of α = ωx + ω²y over p is ω^e, or `None` if it is 0.
///
/// Let β be α to the power nearest p/3. The symbol is β/β̄ if p ≡ 1 (mod 3), and β̄/β otherwise.
fn cubic_symbol(x: i64, y: i64, p: i64) -> Option<i64> {
    // A pair stands for a + b·ω.
    let times = |(a, b): (i64, i64), (c, d): (i64, i64)| {
        ((a * c - b * d).rem_euclid(p), (a * d + b * c - b * d).rem_euclid(p))
    };
    let raise = |base, exponent| (0..exponent).fold((1, 0), |product, _| times(product, base));
    let [beta, conjugate] = [(-y, x - y), (-x, y - x)].map(|alpha| raise(alpha, (p + 1) / 3));
    let (above, below) = if p % 3 == 1 { (beta, conjugate) } else { (conjugate, beta) };
    let is_unit = (x * x - x * y + y * y) % p != 0;
    (0..3).find(|&e| is_unit && times(below, raise((0, 1), e)) == above)
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::{Bounds, Region, Target};

    #[test]
    fn the_published_classes_for_33_are_left() {
        let region = Region::new(Bounds::default()).unwrap();
        for sign in [1, -1] {
            let reference = Reference::new(Target::new(33 * sign).unwrap(), region);
            let left = (0..891).filter(|&z| reference.obeys_reciprocity(-5 * sign as i64, sign * z));
            assert!(left.eq([104, 131, 212, 239, 401, 428, 491, 509, 536, 698, 725, 806, 815, 833]));
        }
    }
}
