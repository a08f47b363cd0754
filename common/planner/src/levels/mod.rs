//! The *level* of a pair (D, z): an integer that is low where solutions are cheap to look for.
//!
//! With d = |D|, and ℓ(n) = ⌊log₂ n⁴⌋, it is
//!
//! ```text
//! ℓ(d) + h(D) + max(f(|z|/d), g(d))
//! ```
//!
//! where h charges for an unlikely D, f for a long progression, and g for a d whose best z an earlier search took.
//! So four levels double the cost of a solution. `docs/method.md` defines each term.
//!
//! **This formula is frozen.** Maps and certificates speak of it by its number, so that a change needs a new one.
//!
//! | Module | Holds |
//! |---|---|
//! | `base` | The earlier searches, whose pairs have no level |
//! | `ground` | Sets of levels for ranges of p |
//! | `wording` | The formula for one k, as a paper would print it |
//! | `tables` | The region that holds some ground, and the ground that some regions hold |

mod base;
mod ground;
mod tables;
#[cfg(test)]
mod tests;
mod wording;

pub use base::Base;
pub use ground::{Ground, PRIMES, Patch};

use cubes_common::{Solution, Target, Weights};
use cubes_numbers::modular::factorise;
use rug::Integer;
use rug::ops::Pow;
use std::ops::{Range, RangeInclusive};
use std::sync::LazyLock;

pub type Level = u16;

/// No hunt goes deeper, so that |z| stays below 2⁹⁵.
pub const LEVELS: Level = 320;
/// The D within so many levels of the likeliest are not charged. A band for the few best alone would not repay
/// its lanes.
const ALLOWANCE: i32 = 5;
/// A table's scores are in eighths of a doubling, and levels in quarters.
const POINTS_PER_LEVEL: i32 = 2;

/// For each value of ℓ, the largest d that has it or less.
static EDGES: LazyLock<Vec<u64>> = LazyLock::new(|| {
    let edge = |bits: u32| ((Integer::from(2) << bits) - 1u32).root(4).to_u64_wrapping();
    Vec::from_iter((0..4 * 63).map(edge))
});

/// The levels of one k, beyond one base.
#[derive(Clone, Debug)]
pub struct Levels {
    k: Target,
    base: Base,
    weights: Weights,
    /// Those of the D that can have a solution, in rising order.
    scores: Vec<u8>,
}

/// Some d that the formula treats alike.
pub(crate) struct Strip {
    pub sizes: RangeInclusive<u64>,
    /// ℓ(d), and g(d).
    size: i32,
    earlier: i32,
    /// For each of them the base covers every |z|/d below this.
    pub covered: u128,
    /// The same, for the part of the base that no region can name.
    below_height: u128,
}

/// ℓ(n), and 0 for 0.
fn log(n: u128) -> i32 {
    Integer::from(n.max(1)).pow(4u32).significant_bits() as i32 - 1
}

impl Levels {
    /// The number of the formula.
    pub const FORMULA: u32 = 1;

    pub fn new(k: Target, base: Base) -> Self {
        let rewards =
            Weights::PRIMES.map(|q| Vec::from_iter((0..q).map(|sum| reward(k, q.into(), sum.into()))));
        let least = rewards.each_ref().map(|rewards| rewards.iter().flatten().copied().min().unwrap_or(0));
        let points = std::array::from_fn(|at| {
            let points = |reward: &Option<i32>| reward.map_or(0, |own| POINTS_PER_LEVEL * (own - least[at]));
            rewards[at].iter().map(|reward| points(reward) as u8).collect()
        });
        let weights = Weights::new(points).expect("alike where cubes are, and within the highest score");
        let mut scores = Vec::from_iter(possible_sums(k).map(|sum| weights.score(sum)));
        scores.sort();
        scores.dedup();
        Self { k, base, weights, scores }
    }

    pub fn k(&self) -> Target {
        self.k
    }

    pub fn base(&self) -> &Base {
        &self.base
    }

    /// The R of the formula: the shortest progression goes to |z|/d = 3 + R, and each next one to twice that R.
    /// That is a power of 2 of the kernel's strides.
    fn span(k: Target) -> u128 {
        if [3, 6].contains(&(k.size() % 9)) { 288 } else { 192 }
    }

    /// The level of the pair with x + y = `sum` and this |z|, whether or not the base covers it. D is not 0.
    pub fn of(&self, sum: i64, height: u128) -> Level {
        let d = sum.unsigned_abs();
        let step = (0..).find(|&step| height / u128::from(d) < self.top(step)).expect("tops rise");
        self.level(&self.strip(d..=d), self.weights.score(sum), step)
    }

    /// The largest prime factor of a solution's d, and its level. `None` if it has none.
    pub fn place(&self, solution: &Solution) -> Option<(u64, Level)> {
        let sum =
            (solution.x().clone() + solution.y()).to_i64().filter(|&sum| sum != 0 && sum != i64::MIN)?;
        let height = solution.z().as_abs().to_u128().filter(|height| height >> 95 == 0)?;
        let p = factorise(sum.unsigned_abs()).iter().map(|&(p, _)| p).max().unwrap_or(1);
        (!self.base.covers(solution)).then(|| (p, self.of(sum, height)))
    }

    /// The least level that any pair has.
    pub fn shallowest(&self) -> Level {
        let best = self.scores[self.scores.len() - 1];
        let firsts = self.strips([]).into_iter().filter_map(|strip| self.steps(&strip, best).next());
        firsts.map(|(level, _)| level).min().unwrap_or(LEVELS)
    }

    pub(crate) fn weights(&self) -> &Weights {
        &self.weights
    }

    pub(crate) fn scores(&self) -> &[u8] {
        &self.scores
    }

    /// The |z|/d below which a step ends.
    pub(crate) fn top(&self, step: u32) -> u128 {
        3 + (Self::span(self.k) << step)
    }

    fn level(&self, strip: &Strip, score: u8, step: u32) -> Level {
        let length = if step == 0 { 0 } else { 5 * step as i32 + 6 };
        let shortfall = i32::from(self.scores[self.scores.len() - 1] - score) / POINTS_PER_LEVEL;
        (strip.size + (shortfall - ALLOWANCE).max(0) + length.max(strip.earlier)) as Level
    }

    fn strip(&self, sizes: RangeInclusive<u64>) -> Strip {
        let d = *sizes.end();
        let (size, zmax) = (EDGES.partition_point(|&edge| edge < d) as i32, self.base.zmax(d));
        // About ℓ of the |z|/d that the base reaches.
        let reached = match self.base {
            Base::Height => Some((2 * (log(Base::HEIGHT.into()) - size)).div_euclid(3) + 2),
            Base::Rectangles(_) => zmax.map(|zmax| log(zmax) - size),
        };
        let earlier = reached.map_or(0, |u| (u.div_euclid(2) - 2).max((5 * u).div_euclid(4) - 25));
        let below_height = self.base.ratio_below_height(self.k, d);
        let covered = zmax.map_or(below_height, |zmax| (zmax + 1) / u128::from(d));
        Strip { sizes, size, earlier, covered, below_height }
    }

    /// All d in order, cut also after each of some `others`.
    pub(crate) fn strips(&self, others: impl IntoIterator<Item = u128>) -> Vec<Strip> {
        let others = self.base.rectangles().iter().map(|beyond| beyond.dmax).chain(others);
        let others = others.filter(|&edge| edge < u128::from(PRIMES.end)).map(|edge| edge as u64);
        let mut edges = Vec::from_iter(others.chain(EDGES.iter().copied()).chain([0]));
        edges.sort();
        edges.dedup();
        edges.windows(2).map(|pair| self.strip(pair[0] + 1..=pair[1])).collect()
    }

    /// The levels that one score has in a strip, each with its |z|/d. A level may come several times.
    pub(crate) fn steps(&self, strip: &Strip, score: u8) -> impl Iterator<Item = (Level, Range<u128>)> {
        let ratios =
            move |step: u32| step.checked_sub(1).map_or(0, |before| self.top(before))..self.top(step);
        let steps = (0..).map(move |step| (self.level(strip, score, step), ratios(step)));
        steps.take_while(|&(level, _)| level < LEVELS).filter(|(_, ratios)| ratios.end > strip.covered)
    }
}

/// How much likelier a D is for its residue modulo q, in levels and from any zero. `None` if no solution has this D modulo q.
fn reward(k: Target, q: i64, sum: i64) -> Option<i32> {
    let k = k.get();
    let count = || {
        let solves = |&(x, z): &(i64, i64)| (x.pow(3) + (sum - x).pow(3) + z.pow(3) - k) % q == 0;
        (0..q).flat_map(|x| (0..q).map(move |z| (x, z))).filter(solves).count() as u128
    };
    match (q, sum) {
        (2, 0) if k.rem_euclid(4) == 2 => Some(4),
        (2, 0) if k % 8 == 0 => Some(-8),
        (2, _) => Some(0),
        _ => Some(count())
            .filter(|&count| count > 0)
            .map(|count| log(if sum == 0 { q as u128 } else { count })),
    }
}

/// The residues of D, modulo the period of the scores, that a solution can have.
fn possible_sums(k: Target) -> impl Iterator<Item = i64> {
    let possible =
        Weights::PRIMES.map(|q| Vec::from_iter((0..q).map(|sum| reward(k, q.into(), sum.into()).is_some())));
    (0..Weights::PERIOD)
        .filter(move |&sum| possible.iter().all(|of_prime| of_prime[sum as usize % of_prime.len()]))
}
