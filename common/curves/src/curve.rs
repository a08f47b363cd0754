//! The solutions with one k and one D = x + y, which are integral points on a Mordell curve.
//!
//! With v = x − y they satisfy 3D·v² = 4(k − z³) − D³. That says that the form F = 3D·p³ + 3z·pq² + v·q³ has
//! discriminant δ = 3D·(4k − D³). At (1, 0) it is 3D, and its Hessian H is −3Dz. A change of basis keeps δ and
//! both values. So z = −H(p, q)/3D, for a listed form and a solution of F(p, q) = 3D.

use crate::forms;
use crate::limits::{Deadline, Unsettled};
use crate::pari::Pari;
use cubes_common::{Solution, Target};
use rug::Integer;
use rug::ops::Pow;

/// Sums of cubes miss classes modulo powers of 2 and 3, and modulo 7.
const MODULI: [i128; 3] = [7, 8, 27];

#[derive(Clone, Copy, Debug)]
pub struct Curve {
    pub k: Target,
    /// D, which is not 0.
    pub sum: i128,
}

impl Curve {
    /// The solutions in which D is the sum of the two that are largest in size, but for the infinite families.
    /// Some may come twice.
    pub fn solutions(self, pari: &mut Pari, deadline: &Deadline) -> Result<Vec<Solution>, Unsettled> {
        // All points of discriminant 0 are in the `Family`.
        if self.discriminant() == 0 || !self.passes_congruences() {
            return Ok(Vec::new());
        }
        let (mut candidates, value) = (self.z_of_reducible_forms(), 3 * self.sum);
        for form in forms::of_discriminant(self.discriminant(), deadline)? {
            let points = pari.thue(form, value, deadline)?;
            candidates.extend(points.iter().map(|point| -form.hessian_at(point) / value));
        }
        Ok(candidates.into_iter().filter_map(|z| self.solution_at(z)).collect())
    }

    fn discriminant(self) -> i128 {
        3 * self.sum * (4 * i128::from(self.k.get()) - self.sum.pow(3))
    }

    /// A solution is one modulo any number too. Modulo d, which divides x³ + y³, it makes k a cube.
    fn passes_congruences(self) -> bool {
        let (k, sum) = (i128::from(self.k.get()), self.sum);
        let is_cube = |n: i128, m: i128| (0..m).any(|z| (n - z.pow(3)) % m == 0);
        MODULI.into_iter().all(|m| (0..m).any(|x| is_cube(k - x.pow(3) - (sum - x).pow(3), m)))
            && is_cube(k, sum.abs())
    }

    /// Every z whose form has a rational root, among others that the exact test will drop.
    ///
    /// In a basis that starts with the root, F = q·(3b·p² + 3c·pq + e·q²) with b > 0, and δ = b²·(4be − 3c²).
    /// So b² divides δ, and where F = 3D, q divides 3D and H = bD/q − q²δ/3b².
    fn z_of_reducible_forms(self) -> Vec<Integer> {
        let (delta, value) = (self.discriminant(), 3 * self.sum);
        // Of b and δ/b², one is at most ∛|δ|.
        let small_divisors = (1..).take_while(|n| n * n * n <= delta.abs()).filter(|n| delta % n == 0);
        let bs = small_divisors.flat_map(|n| [n, (delta.abs() / n).isqrt()]).filter(|b| delta % (b * b) == 0);
        let qs = Vec::from_iter((-value.abs()..=value.abs()).filter(|&q| q != 0 && value % q == 0));
        let z = |b: i128, q: i128| (q * q * (delta / (b * b)) - b * (value / q)) / (3 * value);
        bs.flat_map(|b| qs.iter().map(move |&q| z(b, q).into())).collect()
    }

    /// As `Solution::from_sum`, for a z of any size.
    fn solution_at(self, z: Integer) -> Option<Solution> {
        let square = (4 * (self.k.get() - z.clone().pow(3)) - self.sum.pow(3)) / (3 * self.sum);
        let x: Integer = (Some::<Integer>(square).filter(Integer::is_perfect_square)?.sqrt() + self.sum) / 2;
        let solution = Solution::new(self.k, [self.sum - x.clone(), x, z.clone()]).ok()?;
        (*solution.z() == z && !solution.is_trivial()).then_some(solution)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The curve, z and v of each small triple, in every order.
    fn small_points() -> impl Iterator<Item = (Curve, i128, i128)> {
        let triples =
            (-40..=40).flat_map(|x| (-40..=x).flat_map(move |y| (-40..=40).map(move |z| [x, y, z])));
        triples.filter_map(|[x, y, z]: [i128; 3]| {
            let curve = Curve { k: Target::new(x.pow(3) + y.pow(3) + z.pow(3)).ok()?, sum: x + y };
            (curve.discriminant() != 0).then_some((curve, z, x - y))
        })
    }

    #[test]
    fn the_congruences_drop_no_solution() {
        assert!(small_points().step_by(7).all(|(curve, ..)| curve.passes_congruences()));
        // For 33, x ≡ y ≡ −1 (mod 3), so D ≡ 1. And 33 is no cube modulo 7.
        let passes = |sum| Curve { k: Target::new(33).unwrap(), sum }.passes_congruences();
        assert_eq!([1, -1, 3, -3, 7, -7].map(passes), [true, false, false, false, false, false]);
    }

    #[test]
    fn every_reducible_form_is_found() {
        // 3D·F(p, 1) is monic in t = 3D·p, so a rational root is an integer t.
        let is_reducible = |&(Curve { sum, .. }, z, v): &(Curve, i128, i128)| {
            (-400..=400).any(|t| t * t * t + 9 * sum * z * t + 9 * sum * sum * v == 0)
        };
        let reducible = Vec::from_iter(small_points().step_by(5).filter(is_reducible));
        for &(curve, z, _) in &reducible {
            assert!(curve.z_of_reducible_forms().contains(&z.into()), "{curve:?}, z = {z}");
        }
        assert!(reducible.len() > 1000, "{}", reducible.len());
    }

    #[test]
    fn z_has_no_bound() {
        let t = Integer::from(10).pow(30);
        let curve = Curve { k: Target::new(2).unwrap(), sum: 2 };
        let solution = curve.solution_at(-6 * t.clone().pow(2)).unwrap();
        assert_eq!(*solution.x(), 1 + 6 * t.pow(3));
    }
}
