//! Products over all primes whose factors follow the number of cube roots of k.
//!
//! Such a product converges slowly, but it is a power of L(1) times one that converges as Σ 1/p². Here ζ·L is
//! the zeta function of the field of ∛k. L belongs to a modular form of weight 1, and its functional equation
//! gives a series for L(1) whose terms fall exponentially.

use crate::modular::factorise;
use crate::{Primes, count_roots, roots_mod_prime};
use std::f64::consts::{EULER_GAMMA, TAU};

/// The series for L(1) stops when its terms have fallen by e to this power.
const DECAY: f64 = 20.0;

/// The field of ∛k, with the Euler factors of its L-function.
pub struct Field {
    k: u64,
    /// Minus the discriminant.
    pub conductor: f64,
    /// Each prime, with the a and b for which L has the factor 1/(1 − a/p^s + b/p^2s).
    factors: Vec<(u64, (i32, i32))>,
    /// `None` if the series needs more than [`Self::MOST_PRIMES_BELOW`]. Products are then good to about 0.3%.
    pub l_at_one: Option<f64>,
}

impl Field {
    pub const MOST_PRIMES_BELOW: u64 = 1_000_000;

    /// Its products take at least the primes below `primes_below`. `None` if k is a cube.
    pub fn new(k: u64, primes_below: u64) -> Option<Self> {
        let powers = factorise(k);
        let cubefree =
            Some(powers.iter().map(|&(p, e)| p.pow(e % 3)).product()).filter(|&part: &u64| part > 1)?;
        let ramified: u64 = powers.iter().filter(|&&(_, e)| e % 3 != 0).map(|&(p, _)| p).product();
        let is_tame = matches!(cubefree % 9, 1 | 8);
        let conductor = if is_tame { 3.0 } else { 27.0 } * (ramified as f64).powi(2);
        let factor = |p: u64| match p {
            3 => (is_tame.into(), 0),
            _ if cubefree.is_multiple_of(p) => (0, 0),
            _ => (roots_mod_prime(cubefree, p) as i32 - 1, if p % 3 == 1 { 1 } else { -1 }),
        };
        let t = TAU / conductor.sqrt();
        let length = (DECAY / t) as u64 + 2;
        let primes = Primes::new(2..length.clamp(primes_below, Self::MOST_PRIMES_BELOW));
        let factors = Vec::from_iter(primes.map(|p| (p, factor(p))));
        let l_at_one = (length <= Self::MOST_PRIMES_BELOW).then(|| series(&factors, t, length as usize));
        Some(Self { k, conductor, factors, l_at_one })
    }

    pub fn last_prime(&self) -> u64 {
        self.factors.last().map_or(0, |&(p, _)| p)
    }

    /// The product of `factor`(p, a). If p ∤ 3k then k has a + 1 roots, and it must be near 1 + `power`·a/p.
    pub fn product(&self, power: i32, factor: impl Fn(u64, f64) -> f64) -> f64 {
        let (mut product, mut euler_l) = (1.0, 1.0);
        for &(prime, (a, b)) in &self.factors {
            let (p, a, b) = (prime as f64, f64::from(a), f64::from(b));
            product *= factor(prime, a);
            euler_l /= 1.0 - a / p + b / (p * p);
        }
        product * self.l_at_one.map_or(1.0, |l| (l / euler_l).powi(power))
    }

    /// ρ_ap: the d up to a bound have about so many roots each.
    pub fn root_density(&self) -> f64 {
        let product = self.product(1, |prime, a| {
            let p = prime as f64;
            let powers: f64 = if (3 * self.k).is_multiple_of(prime) {
                let exponents = 1..=(u64::MAX / 4).ilog(prime);
                exponents.map(|e| count_roots(self.k, prime, e) / p.powi(e as i32)).sum()
            } else {
                (a + 1.0) / (p - 1.0)
            };
            (1.0 - 1.0 / p) * (1.0 + powers)
        });
        // Over those of L, the factors that are left out are 1 − 1/p² on average.
        product * (1.0 - exponential_integral((self.last_prime() as f64).ln()))
    }
}

/// Σ aₙ·(e^(−nt)/n + t·E₁(nt)) for n below `length`.
fn series(factors: &[(u64, (i32, i32))], t: f64, length: usize) -> f64 {
    let mut coefficients = vec![0; length];
    coefficients[1] = 1;
    for (p, (a, b)) in factors.iter().map(|&(p, factor)| (p as usize, factor)) {
        for n in 1..length.div_ceil(p) {
            coefficients[n * p] += a * coefficients[n] - if n % p == 0 { b * coefficients[n / p] } else { 0 };
        }
    }
    let term = |n: f64| (-n * t).exp() / n + t * exponential_integral(n * t);
    let present = coefficients.into_iter().enumerate().filter(|&(_, a)| a != 0);
    present.map(|(n, a)| f64::from(a) * term(n as f64)).sum()
}

/// E₁(x), by its power series or its continued fraction.
fn exponential_integral(x: f64) -> f64 {
    if x > 3.0 {
        let fraction = (1..=24).rev().map(f64::from).fold(0.0, |rest, n| n * n / (x + 2.0 * n + 1.0 - rest));
        return (-x).exp() / (x + 1.0 - fraction);
    }
    let (mut sum, mut power) = (-EULER_GAMMA - x.ln(), 1.0);
    for n in (1..=28).map(f64::from) {
        power *= -x / n;
        sum -= power / n;
    }
    sum
}
