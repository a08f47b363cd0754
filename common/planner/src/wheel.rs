//! Chooses the wheel of one long progression. The kernel turns it, and the cost model prices it.

use cubes_numbers::modular::gcd;

/// Classes are below this, which the long sieve relies on.
const LARGEST_MODULUS: u64 = 1 << 47;
/// The terms in one step of the long sieve.
pub const STEP_TERMS: u64 = 512;
/// The cost of starting on a class, in steps.
const CLASS_COST: f64 = 0.6;

pub struct Wheel<T> {
    pub modulus: u64,
    pub spokes: Vec<T>,
    /// What sieving all its classes costs.
    pub steps: f64,
}

impl<T> Wheel<T> {
    /// Takes spokes out of the list, best first for as long as the cost falls. `shape` gives a spoke's modulus,
    /// and the share of the terms that it allows.
    pub fn choose(spokes: &mut Vec<T>, shape: impl Fn(&T) -> (u64, f64), terms: f64) -> Self {
        let cost = |modulus: u64, density: f64| {
            let steps = (terms / modulus as f64 / STEP_TERMS as f64).ceil();
            modulus as f64 * density * (CLASS_COST + steps)
        };
        // The bits of selectivity that a spoke buys for each bit of length that it uses up, best first.
        spokes.sort_by_cached_key(|spoke| {
            let (modulus, density) = shape(spoke);
            (density.log(modulus as f64) * 1e6) as i32
        });
        let (mut modulus, mut density) = (1, 1.0);
        let improves = |spoke: &mut T| {
            let (own, share) = shape(spoke);
            let (larger, thinner) = (modulus * own, density * share);
            let taken = larger < LARGEST_MODULUS
                && cost(larger, thinner) < cost(modulus, density)
                && gcd(modulus, own) == 1;
            if taken {
                (modulus, density) = (larger, thinner);
            }
            taken
        };
        let spokes = spokes.extract_if(.., improves).collect();
        Self { modulus, spokes, steps: cost(modulus, density) }
    }
}
