//! Finds where each lane's first term stands in the patterns or the rows.
//!
//! That is its *offset* u/n = (r/b + j)/na + 3/n, where n is the ratios that one step of the offset stands for.
//! It is found once for each pair of moduli, as a fraction of their product.

use crate::sieve::LEAST_RATIO;
use crate::sieve::fractions::{Factor, top_of};
use crate::sieve::lanes::{Chunk, Column, MOST_LIMBS, Progressions};
use crate::sieve::moduli::{MODULI, PAIRS, PARTNERS, Pair};
use crate::simd::{NARROW, Simd, Vector, stage};
use crate::tuning::CHUNK_LANES;
use cubes_numbers::modular::inverse;

/// For each pair, each lane's offset.
pub type Fractions = [Column; PAIRS];

/// The tables for one n.
pub struct Scale {
    /// 1/n modulo the product of each pair.
    inverses: [u16; PAIRS],
    /// Where the sums start if no term is skipped.
    first_starts: [u16; PAIRS],
    /// For each modulus and each residue of a: its share of 1/na, limb by limb.
    per_step_of_lane: [Vec<[Factor; MOST_LIMBS]>; NARROW],
}

/// The constants for one pair and one fixed part.
#[derive(Clone, Copy, Default)]
pub struct Locator {
    start: u16,
    per_step_of_lane: [Factor; MOST_LIMBS],
}

impl Scale {
    pub fn new(n: u64) -> Self {
        let products: [u16; PAIRS] = std::array::from_fn(|pair| Pair::number(pair).product());
        let inverses = products.map(|product| inverse(n % u64::from(product), product.into()) as u16);
        let mut per_step_of_lane: [Vec<_>; NARROW] = Default::default();
        for (pair, partners) in PARTNERS.into_iter().enumerate() {
            for (side, modulus) in partners.into_iter().enumerate() {
                let share =
                    |a: u64| Factor::for_limbs(Pair::number(pair).inverse(side, n * a), MODULI[modulus]);
                per_step_of_lane[modulus] = (0..MODULI[modulus].into()).map(share).collect();
            }
        }
        let first_starts = std::array::from_fn(|pair| start(pair, inverses[pair], 0));
        Self { inverses, first_starts, per_step_of_lane }
    }

    /// Takes a modulo each modulus. The lanes are located so many ratios, below 2^32, past their first terms.
    #[inline(always)]
    pub fn locator(&self, pair: usize, fixed: &[u16; NARROW], skipped: u64) -> Locator {
        let [first, second] = PARTNERS[pair].map(|at| self.per_step_of_lane[at][usize::from(fixed[at])]);
        Locator {
            start: if skipped == 0 {
                self.first_starts[pair]
            } else {
                start(pair, self.inverses[pair], skipped)
            },
            per_step_of_lane: std::array::from_fn(|limb| first[limb].sum(second[limb])),
        }
    }
}

/// The fraction for (3 + `skipped`)/n, given 1/n.
fn start(pair: usize, inverse: u16, skipped: u64) -> u16 {
    let product = Pair::number(pair).product();
    top_of(((u64::from(LEAST_RATIO) + skipped) * u64::from(inverse) % u64::from(product)) as u16, product)
}

/// Writes the fractions for as many pairs as there are locators.
#[inline(always)]
pub fn locate<S: Simd>(
    simd: S,
    locators: &[Locator],
    chunk: Chunk,
    progressions: &Progressions,
    fractions: &mut Fractions,
) {
    simd.run(
        stage::Locate,
        #[inline(always)]
        || {
            for (pair, (locator, fractions)) in locators.iter().zip(fractions).enumerate() {
                let (ratios, pair) = (chunk.ratios::<S>(pair), Pair::number(pair));
                match progressions.limbs {
                    1 => locator.sum::<S, 1>(simd, pair, ratios, progressions, fractions),
                    2 => locator.sum::<S, 2>(simd, pair, ratios, progressions, fractions),
                    3 => locator.sum::<S, 3>(simd, pair, ratios, progressions, fractions),
                    4 => locator.sum::<S, 4>(simd, pair, ratios, progressions, fractions),
                    _ => locator.sum::<S, MOST_LIMBS>(simd, pair, ratios, progressions, fractions),
                }
            }
        },
    );
}

impl Locator {
    /// A fraction falls short by at most 1 for the start, and by less than 3 for each of five limbs: less than 16.
    #[inline(always)]
    pub fn sum<S: Simd, const LIMBS: usize>(
        self,
        simd: S,
        pair: Pair,
        ratios: &[u16],
        progressions: &Progressions,
        fractions: &mut Column,
    ) {
        let (start, twice) = (simd.splat(self.start), simd.splat(2 * pair.product()));
        for at in (0..ratios.len().min(CHUNK_LANES) / S::LANES).map(|vector| vector * S::LANES) {
            let mut sum = start;
            for limb in 0..LIMBS {
                let mut value = simd.load(&progressions.j_limbs[limb][at..]);
                if limb == 0 {
                    // Taking off a multiple of the product makes room for r/b, which has the same factor.
                    value = value.min(value.sub(twice)).add(simd.load(&ratios[at..]));
                }
                sum = sum.add(self.per_step_of_lane[limb].splat(simd).of_limb(value));
            }
            sum.store(&mut fractions[at..]);
        }
    }
}
