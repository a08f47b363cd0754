//! How many solutions a region should hold, by Heath-Brown's heuristic. Nothing here is a theorem.
//!
//! For cubefree k ≡ ±3 (mod 9) the formulas are those of Booker and Sutherland, *On a question of Mordell*
//! (2021). For other k only the factor at 3 differs, and it is counted.

use crate::Measure;
use cubes_common::{Region, Target};
use cubes_numbers::Field;
use cubes_numbers::congruences::each_triple;

/// 1/(∛2 − 1): the least |z|/d of a large solution.
const LEAST_RATIO: f64 = 3.847_322_101_863_073;
/// (2/3)·Γ(1/3)²/Γ(2/3).
const REAL_DENSITY: f64 = 3.533_277_500_570_9;
/// The Euler products are within 0.01% by here.
const PRIMES_BELOW: u64 = 1 << 14;

/// The densities for one k.
#[derive(Clone, Copy, Debug)]
pub struct Densities {
    /// ρ_sol: there are about ρ_sol·ln B primitive solutions up to height B.
    pub solutions: f64,
    /// ρ_ap: there are about ρ_ap·dmax roots.
    pub roots: f64,
}

impl Densities {
    /// `None` if k is a cube, for which the products diverge.
    pub fn of(target: Target) -> Option<Self> {
        let (k, field) = (target.size(), Field::new(target.size(), PRIMES_BELOW)?);
        let traces = traces(field.last_prime() as usize);
        let product = field.product(3, |prime, a| {
            let (p, trace) = (prime as f64, f64::from(traces[prime as usize]));
            match prime {
                3 => density_at_three(k),
                _ if k.is_multiple_of(prime) => 1.0 + ((p - 1.0) * trace - 1.0) / (p * p),
                _ => 1.0 + 3.0 * a / p - trace / (p * p),
            }
        });
        Some(Self { solutions: REAL_DENSITY / 6.0 * product, roots: field.root_density() })
    }
}

/// By Hensel's lemma, the primitive solutions modulo 27 lift evenly.
fn density_at_three(k: u64) -> f64 {
    let mut count = 0;
    each_triple(k, 27, 27, |x, y, z| count += u32::from([x, y, z].iter().any(|n| n % 3 != 0)));
    f64::from(count) / (27.0 * 27.0)
}

/// For each prime p ≡ 1 (mod 3) up to `last`, the a ≡ 1 (mod 3) with 4p = a² + 27b². For other primes, 0.
fn traces(last: usize) -> Vec<i16> {
    let (mut traces, limit) = (vec![0; last + 1], 4 * last as i64);
    for b in 1..=(limit / 27).isqrt() {
        for a in (-limit.isqrt()..=limit.isqrt()).filter(|a| a.rem_euclid(3) == 1 && (a - b) % 2 == 0) {
            if let Some(trace) = traces.get_mut(((a * a + 27 * b * b) / 4) as usize) {
                *trace = a as i16;
            }
        }
    }
    traces
}

/// The share of solutions with |z|/d at most `ratio`: 1 − K(ratio)/K(1/α), where K(r) = ∫_r^∞ dt/√(4t³ − 1).
pub(crate) fn share_below_ratio(ratio: f64) -> f64 {
    let tail = |r: f64| (1.0 + 1.0 / (56.0 * r.powi(3))) / r.sqrt();
    if ratio <= LEAST_RATIO { 0.0 } else { 1.0 - tail(ratio) / tail(LEAST_RATIO) }
}

/// The expected number of solutions in a region.
pub fn expected_solutions(target: Target, densities: Densities, region: &Region) -> f64 {
    expected_by(&Measure::solutions(target, region), densities)
}

/// The same, for the region of a measure of solutions.
pub(crate) fn expected_by(measure: &Measure, densities: Densities) -> f64 {
    const STEPS: u32 = 2000;
    let (region, (least, limit)) = (measure.region(), measure.region().sizes().into_inner());
    let from = (least - 1).max(1) as f64;
    let step = (limit as f64 / from).ln() / f64::from(STEPS);
    // The integral over d is for every p. The measure says how much of it lies in a sheet's own.
    let of_sheet = |sheet: &cubes_common::Interval| {
        let sizes = (0..STEPS).map(|at| from * ((f64::from(at) + 0.5) * step).exp());
        sizes.map(|d| d * measure.of_average_d(d, sheet.start.p()) * step).sum::<f64>()
            * measure.share_of_primes(sheet)
    };
    densities.solutions * region.sheets(&region.interval()).iter().map(of_sheet).sum::<f64>()
}

/// Of at least one solution, when so many are expected.
pub fn chance(expected: f64) -> f64 {
    -(-expected).exp_m1()
}
