//! The size of an interval: in estimated seconds of search, or in expected solutions.
//!
//! Estimates only decide where to cut and what to display. A wrong one costs time, never a solution.

use super::totals::{EXACT_BELOW, Totals};
use super::{Node, count_roots};
use crate::modular::is_prime;

use crate::sieve::Congruences;
use crate::tuning::{CACHED_ROOTS_LIMIT, LANE_PRIMES_FROM, SHORTEST_SLICE, WHEEL_FROM_TERMS};
use cubes_common::{Interval, Position, Region, Target};
use std::ops::{ControlFlow, Range};

const NANOSECOND: f64 = 1e-9;
/// A range of up to about this many primes is measured prime by prime, and a longer one by density.
const FEW_PRIMES: f64 = 32.0;
/// A cut may pass its budget by this share, if that saves cutting inside a node.
const SLACK: f64 = 0.2;

/// An additive size for the intervals of one search.
pub struct Measure {
    k: u64,
    region: Region,
    weight: Weight,
    /// The mean number of cube roots modulo a prime.
    mean_roots: f64,
    totals: Totals,
}

#[derive(Clone, Copy)]
enum Weight {
    /// For each root: the progressions that it leads to, and their terms for each unit of |z|/d.
    Seconds {
        progressions: f64,
        terms: f64,
    },
    Solutions,
}

/// A walk along an interval that stops when its budget is used up.
struct Meter<'a> {
    measure: &'a Measure,
    interval: &'a Interval,
    budget: f64,
    spent: f64,
}

impl Weight {
    /// The weight of one root modulo d, over a range of |z|.
    fn of_root(self, d: f64, heights: Range<f64>) -> f64 {
        match self {
            _ if heights.is_empty() => 0.0,
            Self::Seconds { progressions, terms } => {
                // Only a progression with a wheel of its own skips the terms that an earlier search covered.
                let from_zero = terms * heights.end / d;
                let is_long = from_zero > WHEEL_FROM_TERMS as f64;
                let terms = if is_long { terms * (heights.end - heights.start) / d } else { from_zero };
                // Wheels gain on longer progressions, up to the length at which those are sliced.
                let long = 0.025 * terms / (terms / 3000.0).clamp(1.0, 2e8).powf(0.36);
                NANOSECOND * (progressions * (4.0 + 0.8 * (1.0 + terms.min(512.0)).log2()) + long)
            }
            Self::Solutions => {
                let share = |z: f64| crate::density::share_below_ratio(z / d);
                (share(heights.end) - share(heights.start)) / d
            }
        }
    }

    /// The weight of finding a prime and its roots, and of putting them in lanes.
    fn of_prime(self, p: f64, is_largest: bool) -> f64 {
        NANOSECOND
            * match self {
                Self::Seconds { .. } if p < LANE_PRIMES_FROM as f64 => 0.0,
                Self::Seconds { .. } if p < CACHED_ROOTS_LIMIT as f64 && !is_largest => 12.0,
                Self::Seconds { .. } if p < 2f64.powi(50) => 12.0 + 1.05 * p.log2(),
                Self::Seconds { .. } if p < 2f64.powi(60) => 1.8 * p.log2(),
                Self::Seconds { .. } => 3.4 * p.log2(),
                Self::Solutions => 0.0,
            }
    }

    fn of_d(self, region: &Region, d: f64, heights: Range<u128>) -> f64 {
        self.of_root(d, heights.start.max(region.zmin(d as u64)) as f64..heights.end as f64)
    }
}

impl Measure {
    /// In seconds on one core of about 3 GHz with AVX2.
    pub fn cost(target: Target, region: &Region) -> Self {
        let congruences = Congruences::new(target.size());
        // Over a sample of d, of which one in three is even.
        let sample = [1, 5, 7, 11, 13, 17, 19, 23, 2, 10, 14, 22];
        let rules = || sample.iter().flat_map(|&d| [d, -d]).filter_map(|sum| congruences.rule(sum));
        let progressions = rules().count() as f64 / sample.len() as f64;
        let terms = rules().map(|rule| 1.0 / f64::from(rule.stride)).sum::<f64>() / sample.len() as f64;
        Self::new(target, region, Weight::Seconds { progressions, terms })
    }

    /// In proportion to the expected number of solutions.
    pub fn solutions(target: Target, region: &Region) -> Self {
        Self::new(target, region, Weight::Solutions)
    }

    fn new(target: Target, region: &Region, weight: Weight) -> Self {
        let (k, d_limit) = (target.size(), region.d_limit());
        let mean_roots = if target.cube_root().is_some() { 2.0 } else { 1.0 };
        let own = |room: f64| weight.of_d(region, (d_limit as f64 / room).max(1.0), 0..region.zmax() + 1);
        let totals = Totals::new(k, d_limit, mean_roots, own, |p| weight.of_prime(p, false));
        Self { k, region: *region, weight, mean_roots, totals }
    }

    pub fn of(&self, interval: &Interval) -> f64 {
        self.spend(interval, f64::INFINITY).0
    }

    /// The end of a first part of `interval` that measures about `budget`. The part is never empty.
    pub fn cut(&self, interval: &Interval, budget: f64) -> Position {
        self.spend(interval, budget.max(f64::MIN_POSITIVE)).1
    }

    fn spend(&self, interval: &Interval, budget: f64) -> (f64, Position) {
        let mut meter = Meter { measure: self, interval, budget, spent: 0.0 };
        let stop = if interval.is_empty() { None } else { meter.visit(&Node::root(), 1.0).break_value() };
        (meter.spent, stop.filter(|stop| *stop < interval.end).unwrap_or_else(|| interval.end.clone()))
    }

    /// For each root modulo d: d itself over these heights.
    pub(crate) fn of_heights(&self, d: u64, heights: Range<u128>) -> f64 {
        self.weight.of_d(&self.region, d as f64, heights)
    }

    /// For each root modulo d: d and all its descendants by primes below y.
    pub(crate) fn of_subtree(&self, d: f64, y: u64) -> f64 {
        self.totals.below((self.region.d_limit() as f64 / d).max(1.0), y)
    }

    /// The child of a node by an average prime near q, with all its descendants.
    pub(crate) fn of_typical_child(&self, node: &Node, roots: f64, q: u64) -> f64 {
        let subtree = roots * self.mean_roots * self.of_subtree(node.d as f64 * q as f64, q);
        subtree + self.weight.of_prime(q as f64, node.is_root())
    }

    /// The child of a node by the prime q, with all its descendants. `roots` leaves out any power of q.
    fn of_child(&self, node: &Node, roots: f64, q: u64) -> f64 {
        let present = node.last_power().filter(|&(p, _)| p == q).map_or(0, |(_, e)| e);
        let of_power =
            |e: u32| count_roots(self.k, q, present + e) * self.of_subtree((node.d * q.pow(e)) as f64, q);
        let powers: f64 = (1..=(self.region.d_limit() / node.d).ilog(q)).map(of_power).sum();
        roots * powers + self.weight.of_prime(q as f64, node.is_root())
    }
}

impl Meter<'_> {
    /// `other_roots` counts the roots modulo the node's d without its least prime.
    fn visit(&mut self, node: &Node, other_roots: f64) -> ControlFlow<Position> {
        let (measure, region) = (self.measure, &self.measure.region);
        let span = node.span(self.interval, region.d_limit(), region.zmax());
        let roots = other_roots * node.last_power().map_or(1.0, |(p, e)| count_roots(measure.k, p, e));
        let (size, heights) = (roots * measure.of_heights(node.d, span.heights.clone()), span.heights);
        if !self.fits(size) {
            let from = heights.start.max(region.zmin(node.d));
            let share = (self.budget - self.spent) / size;
            let slice =
                (((heights.end - from) as f64 * share) as u128).max(u128::from(node.d) * SHORTEST_SLICE);
            return ControlFlow::Break(node.at_height(heights.end.min(from + slice)));
        }
        self.pay(size, || node.before_child(2))?;

        let p = node.least_prime();
        let mut q = if roots > 0.0 { span.touched.start } else { p };
        while q < span.touched.end {
            let roots = if q == p { other_roots } else { roots };
            if let Some(next) =
                self.pass_by_density(node, roots, q, span.whole.start..span.whole.end.min(p))?
            {
                q = next;
                continue;
            }
            if is_prime(q) {
                let size = span.whole.contains(&q).then(|| measure.of_child(node, roots, q));
                match size.filter(|&size| self.fits(size)) {
                    Some(size) => self.pay(size, || node.before_child(q + 1))?,
                    None => self.visit(&node.child(q), roots)?,
                }
            }
            q += 1;
        }
        ControlFlow::Continue(())
    }

    /// Passes over many primes from q at once, if that is accurate enough. Returns where they end.
    fn pass_by_density(
        &mut self,
        node: &Node,
        roots: f64,
        q: u64,
        whole: Range<u64>,
    ) -> ControlFlow<Position, Option<u64>> {
        let gap = (q as f64).ln();
        if q < EXACT_BELOW || !whole.contains(&q) || ((whole.end - whole.start) as f64) < FEW_PRIMES * gap {
            return ControlFlow::Continue(None);
        }
        let end = whole.end.min(q + q / 16);
        let each = self.measure.of_typical_child(node, roots, q.midpoint(end));
        if each * FEW_PRIMES > self.budget {
            return ControlFlow::Continue(None);
        }
        let per_integer = each / (q.midpoint(end) as f64).ln();
        let end =
            end.min(q.saturating_add(((self.budget - self.spent) / per_integer) as u64).saturating_add(1));
        self.pay(per_integer * (end - q) as f64, || node.before_child(end))?;
        ControlFlow::Continue(Some(end))
    }

    fn fits(&self, size: f64) -> bool {
        self.spent + size <= self.budget * (1.0 + SLACK)
    }

    fn pay(&mut self, size: f64, after: impl FnOnce() -> Position) -> ControlFlow<Position> {
        self.spent += size;
        if self.spent >= self.budget { ControlFlow::Break(after()) } else { ControlFlow::Continue(()) }
    }
}
