//! Draws the d of an interval at random, so that a sum over them can be estimated without bias.
//!
//! A d is drawn down the tree of factors, and is weighted by the inverse of its chance. A table of rough
//! totals guides the draws. A poor guide only widens the error, which a sample itself measures.

use cubes_common::{Interval, Region};
use cubes_numbers::Primes;
use cubes_numbers::modular::{factorise, is_prime};
use cubes_numbers::{Node, count_roots, roots_mod_prime};
use cubes_planner::Totals;
use fastrand::Rng;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Arc;

/// Primes below this are drawn from a list. For a larger one a random integer stands in, which has no small
/// factor and the mean number of roots.
const LISTED_BELOW: u64 = 1 << 20;
/// An interval with a shorter range of primes than this has them listed too, since they are too few for a
/// mean. From [`SIEVED_BELOW`] on a sieve is slow to start, so only a far shorter range is listed.
const SHORT_RANGE: u64 = 1 << 24;
const TESTED_RANGE: u64 = 1 << 15;
const SIEVED_BELOW: u64 = 1 << 50;

/// The d of one search.
pub struct Population {
    k: u64,
    region: Region,
    guide: Totals,
    /// The roots modulo each power of the primes of 3k.
    singular: HashMap<u64, Vec<f64>>,
    listed: List,
}

/// Rising primes, each as often as it has roots. A prime of 3k is there once.
type List = Arc<[u64]>;

/// An interval, cut up.
#[derive(Default)]
pub struct Parts {
    /// The d on the way to its ends, with the |z| that it holds of each.
    pub singles: Vec<(Draw, Range<u128>)>,
    pub branches: Vec<Branch>,
}

/// The children of one d by a narrow range of primes, with all their descendants.
pub struct Branch {
    stem: Draw,
    primes: Range<u64>,
    list: Option<List>,
}

/// A d, with what is needed to extend it.
#[derive(Clone, Copy)]
pub struct Draw {
    pub d: u64,
    pub largest_prime: u64,
    pub least_prime: u64,
    pub roots: f64,
    /// How many d like it this one stands for.
    pub weight: f64,
}

impl Population {
    /// `guide` is roughly what a root modulo a number near d adds to the sum. It must never be 0.
    pub fn new(k: u64, region: &Region, guide: impl Fn(u64) -> f64) -> Self {
        let d_limit = region.d_limit();
        let powers = |p: u64| (p, (1..=d_limit.ilog(p)).map(|e| count_roots(k, p, e)).collect());
        Self {
            k,
            region: *region,
            guide: Totals::new(
                k,
                d_limit,
                1.0,
                |room| guide(((d_limit as f64 / room) as u64).max(1)),
                |_, _| 0.0,
            ),
            singular: factorise(3 * k).into_iter().map(|(p, _)| powers(p)).collect(),
            listed: list(k, 2..LISTED_BELOW.min(d_limit + 1)),
        }
    }

    pub fn parts(&self, interval: &Interval) -> Parts {
        let mut parts = Parts::default();
        if !interval.is_empty() {
            self.split(interval, &Node::root(), 1.0, &mut parts);
        }
        parts
    }

    /// `others` counts the roots modulo the node's d without its least prime.
    fn split(&self, interval: &Interval, node: &Node, others: f64, parts: &mut Parts) {
        let (span, least_prime) =
            (node.span(interval, self.region.d_limit(), self.region.zmax()), node.least_prime());
        let roots = others * node.last_power().map_or(1.0, |(p, e)| count_roots(self.k, p, e));
        let stem = Draw { d: node.d, largest_prime: node.largest_prime(), least_prime, roots, weight: 1.0 };
        let whole = span.whole.start..span.whole.end.min(least_prime);
        if roots > 0.0 {
            parts.singles.push((stem, span.heights));
            self.add_branches(stem, whole.clone(), &mut parts.branches);
        }
        for q in BTreeSet::from([span.touched.start, span.touched.end - 1, least_prime]) {
            if span.touched.contains(&q) && !whole.contains(&q) && is_prime(q) {
                self.split(interval, &node.child(q), if q == least_prime { others } else { roots }, parts);
            }
        }
    }

    fn add_branches(&self, stem: Draw, primes: Range<u64>, branches: &mut Vec<Branch>) {
        let large = primes.start.max(LISTED_BELOW)..primes.end;
        let longest = if large.end < SIEVED_BELOW { SHORT_RANGE } else { TESTED_RANGE };
        let is_short = !large.is_empty() && large.end - large.start < longest;
        let own_list = is_short.then(|| list(self.k, large));
        let mut from = primes.start;
        while from < primes.end {
            let (list, end) = if from < LISTED_BELOW {
                (Some(self.listed.clone()), LISTED_BELOW)
            } else {
                (own_list.clone(), u64::MAX)
            };
            let to = (from + from / 8 + 1).min(primes.end).min(end);
            let branch = Branch { stem, primes: from..to, list };
            branches.extend((branch.breadth() > 0.0).then_some(branch));
            from = to;
        }
    }

    /// The guide's total for a branch, with a surcharge for each multiple of a largest prime.
    pub fn rough_size(&self, branch: &Branch, surcharge: impl Fn(u64) -> f64) -> f64 {
        let (Branch { stem, primes, .. }, least) = (branch, branch.primes.start);
        let room = (self.region.d_limit() / stem.d / least) as f64;
        let more =
            if stem.d == 1 { room.min(least as f64) * surcharge(least.midpoint(primes.end)) } else { 0.0 };
        stem.roots * branch.breadth() * (self.guide.below(room, least + 1) + more)
    }

    /// A random d of a branch. `None` is a draw that found no d, and counts as 0.
    pub fn draw(&self, branch: &Branch, rng: &mut Rng) -> Option<Draw> {
        let mut draw = self.extend(branch.stem, branch.primes.clone(), branch.list.as_deref(), rng)?;
        loop {
            let room = self.region.d_limit() / draw.d;
            let (primes, chance) = self.guide.draw(room, draw.least_prime, rng.f64());
            draw.weight /= chance;
            let Some(primes) = primes else { return Some(draw) };
            let list = (primes.start < LISTED_BELOW).then_some(&self.listed[..]);
            draw = self.extend(draw, primes, list, rng)?;
        }
    }

    /// Multiplies by a random power of a random prime of a range.
    fn extend(&self, stem: Draw, primes: Range<u64>, list: Option<&[u64]>, rng: &mut Rng) -> Option<Draw> {
        // The prime, its roots, and how many primes like it there are to choose from.
        let (q, roots, choices) = match list {
            Some(list) => {
                let among = within(list, &primes);
                let at = rng.choice(0..among.len())?;
                let near = &among[at.saturating_sub(2)..among.len().min(at + 3)];
                let roots = near.iter().filter(|&&q| q == among[at]).count() as f64;
                (among[at], roots, among.len() as f64 / roots)
            }
            None => {
                let q = stand_in(&primes, rng)?;
                (q, 1.0, (primes.end - primes.start) as f64 / (q as f64).ln())
            }
        };
        let room = self.region.d_limit() / stem.d;
        let roots_of = |e: u32| self.singular.get(&q).map_or(roots, |powers| powers[e as usize - 1]);
        let (e, chance) = if room / q < q {
            (1, 1.0)
        } else {
            choose(room.ilog(q), rng, |e| roots_of(e) * self.guide.below((room / q.pow(e)) as f64, q))?
        };
        Some(Draw {
            d: stem.d * q.pow(e),
            largest_prime: stem.largest_prime.max(q),
            least_prime: q,
            roots: stem.roots * roots_of(e),
            weight: stem.weight * choices / chance,
        })
    }
}

impl Branch {
    /// The relative variance of its sum that comes from stand-ins for its own primes.
    pub fn stand_in_variance(&self) -> f64 {
        // The roots modulo a prime have mean 1 and mean square 2.
        if self.list.is_some() { 0.0 } else { 2.0 / self.breadth() }
    }

    /// The roots modulo its primes.
    fn breadth(&self) -> f64 {
        let Range { start, end } = self.primes;
        let by_density = || (end - start) as f64 / (start as f64).ln();
        self.list.as_ref().map_or_else(by_density, |list| within(list, &self.primes).len() as f64)
    }
}

fn list(k: u64, range: Range<u64>) -> List {
    let times = |p: u64| if (3 * k).is_multiple_of(p) { 1 } else { roots_mod_prime(k, p) };
    let repeat = |p: u64| std::iter::repeat_n(p, times(p));
    match range.end {
        ..SIEVED_BELOW => Primes::new(range).flat_map(repeat).collect(),
        _ => range.filter(|&n| is_prime(n)).flat_map(repeat).collect(),
    }
}

fn within<'a>(list: &'a [u64], primes: &Range<u64>) -> &'a [u64] {
    let from = &list[list.partition_point(|&q| q < primes.start)..];
    &from[..from.partition_point(|&q| q < primes.end)]
}

/// A random integer of a range that no prime of a witness's congruences divides. `None` if they are rare.
fn stand_in(range: &Range<u64>, rng: &mut Rng) -> Option<u64> {
    const PRIMES: [u64; 26] =
        [2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43, 47, 53, 59, 61, 67, 71, 73, 79, 83, 89, 97, 101];
    (0..200).map(|_| rng.u64(range.clone())).find(|n| PRIMES.iter().all(|&q| !n.is_multiple_of(q)))
}

/// One of 1 to `last` with a chance in proportion to its size, and that chance. `None` if all sizes are 0.
fn choose(last: u32, rng: &mut Rng, size: impl Fn(u32) -> f64) -> Option<(u32, f64)> {
    let (mut total, mut chosen) = (0.0, None);
    for (e, size) in (1..=last).map(|e| (e, size(e))) {
        total += size;
        if rng.f64() * total < size {
            chosen = Some((e, size));
        }
    }
    chosen.map(|(e, size)| (e, size / total))
}
