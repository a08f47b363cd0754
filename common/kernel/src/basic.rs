//! The paper's basic algorithm, for the small |z| at which the sign of z and the bound on d need not hold.
//!
//! It runs through the divisors d of k − z³, with both signs of x + y. The divisors are found by sieving:
//! d divides k − z³ exactly if z is a cube root of k modulo d.

use crate::roots::Cofactor;
use cubes_common::{Region, Solution, Target};

/// The largest |z| that is left to this algorithm. The sieve starts at |z|/d = 3, which the bound
/// d < (∛2 − 1)·|z| + 1 justifies once |z| is above both √k and 12.
pub fn largest_z(k: Target) -> u64 {
    k.size().isqrt().max(12)
}

/// The solutions in the region with |z| up to [`largest_z`].
pub fn small_solutions(target: Target, region: &Region) -> Vec<Solution> {
    let (k, sign) = (target.size() as i64, target.get().signum());
    let z_limit = region.zmax().min(largest_z(target).into()) as i64;
    // d³ ≤ 4·|k − z³|, or the square in the exact test would be negative.
    let d_limit = (4.0 * (k + z_limit.pow(3)) as f64).cbrt() as u64 + 1;
    let mut solutions = Vec::new();
    for Cofactor { roots, largest_prime } in Cofactor::list(k as u64, 2..d_limit + 1, d_limit, &[]) {
        let d = roots.modulus as i64;
        let least_of = |root: u64| (root as i64 + z_limit) % d - z_limit;
        for z in roots.iter().flat_map(|root| (least_of(root)..=z_limit).step_by(d as usize)) {
            for sum in [d, -d] {
                // The exact test in machine words, which spares nearly every call of the real one.
                let thrice_square = 4 * (k - z.pow(3)) / sum - d * d;
                if thrice_square >= 0
                    && 3 * (thrice_square / 3).isqrt().pow(2) == thrice_square
                    && region.heights(sign * sum, largest_prime).contains(&u128::from(z.unsigned_abs()))
                {
                    solutions.extend(Solution::from_sum(target, sign * sum, (sign * z).into()));
                }
            }
        }
    }
    solutions
}
