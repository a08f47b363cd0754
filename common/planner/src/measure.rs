//! The size of an interval: in estimated seconds of search, or in expected solutions.
//!
//! Estimates only decide where to cut and what to display. A wrong one costs time, never a solution.

use crate::costs::SHORTEST_SLICE;
use crate::totals::{EXACT_BELOW, PER_OCTAVE, Totals};
use crate::weight::{Unit, Weight};
use crate::{Base, Levels};
use cubes_common::{Interval, Position, Region, Target};
use cubes_numbers::modular::is_prime;
use cubes_numbers::{Node, count_roots};
use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

/// A range of up to about this many primes is measured prime by prime, and a longer one by density.
const FEW_PRIMES: f64 = 32.0;
/// A cut may pass its budget by this share, if that saves cutting inside a node.
const SLACK: f64 = 0.2;

/// An additive size for the intervals of one search.
pub struct Measure {
    k: u64,
    weight: Weight,
    /// The mean number of cube roots modulo a prime.
    mean_roots: f64,
    /// For each sheet of the region, its first p and its totals. Sheets with the same bands share those.
    sheets: Vec<(u64, Arc<Totals>)>,
}

/// A walk along an interval that stops when its budget is used up.
struct Meter<'a> {
    measure: &'a Measure,
    interval: &'a Interval,
    budget: f64,
    spent: f64,
}

impl Measure {
    /// In seconds on one core of a Zen 4 at about 3 GHz, with AVX-512.
    pub fn cost(target: Target, region: &Region) -> Self {
        Self::new(target, Weight::new(Unit::Seconds, target, *region))
    }

    /// In proportion to the expected number of solutions. Those that a hunt's base covers do not count.
    pub fn solutions(target: Target, region: &Region) -> Self {
        Self::solutions_beyond(target, region, Levels::of_region(target, region).base())
    }

    /// The region itself leaves out any rectangles of the base.
    pub(crate) fn solutions_beyond(target: Target, region: &Region, base: &Base) -> Self {
        let unit = if *base == Base::Height { Unit::SolutionsPastHeight } else { Unit::Solutions };
        Self::new(target, Weight::new(unit, target, *region))
    }

    fn new(target: Target, weight: Weight) -> Self {
        let (k, region) = (target.size(), weight.region);
        let mean_roots = if target.cube_root().is_some() { 2.0 } else { 1.0 };
        let mut made = BTreeMap::new();
        let totals = |sheet: Interval| {
            let p = sheet.start.p();
            let own = |room: f64| mean_around(&weight, room, p);
            let further = |room: f64, q: f64| weight.of_further_prime(p, room, q);
            let new = || Arc::new(Totals::new(k, region.d_limit(), mean_roots, own, further));
            (p, made.entry(region.table().map(|table| table.bands(p))).or_insert_with(new).clone())
        };
        let sheets = region.sheets(&region.interval()).into_iter().map(totals).collect();
        Self { k, weight, mean_roots, sheets }
    }

    pub(crate) fn region(&self) -> &Region {
        &self.weight.region
    }

    pub(crate) fn of_average_d(&self, d: f64, p: u64) -> f64 {
        self.weight.of_average_d(d, p)
    }

    /// How much of the measure lies in one sheet, against what would if it took every p.
    pub(crate) fn share_of_primes(&self, sheet: &Interval) -> f64 {
        let (limit, totals) = (self.region().d_limit(), self.totals(sheet.start.p()));
        let [start, end, all] = [sheet.start.p(), sheet.end.p(), u64::MAX]
            .map(|y| if y > 1 { totals.below(limit as f64, y) } else { 0.0 });
        match all {
            0.0 => 0.0,
            _ if sheet.end.p() > limit => 1.0 - start / all,
            _ => (end - start) / all,
        }
    }

    fn totals(&self, p: u64) -> &Totals {
        &self.sheets[self.sheets.partition_point(|&(first, _)| first <= p).saturating_sub(1)].1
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
        let stop = if interval.is_empty() || self.region().sizes().is_empty() {
            None
        } else {
            meter.visit(&Node::root(), 1.0).break_value()
        };
        (meter.spent, stop.filter(|stop| *stop < interval.end).unwrap_or_else(|| interval.end.clone()))
    }

    /// For each root modulo d, which is the node's times a power of q: d and its descendants by primes below q.
    fn of_subtree(&self, node: &Node, d: f64, q: u64) -> f64 {
        let p = node.largest_prime().max(q);
        self.weight.crowding(p) * self.totals(p).below((self.region().d_limit() as f64 / d).max(1.0), q)
    }

    fn of_prime(&self, node: &Node, q: u64) -> f64 {
        match node.is_root() {
            true if self.region().sizes_at(q).is_empty() => 0.0,
            true => self.weight.of_largest_prime(q as f64),
            false => self.weight.of_further_prime(
                node.largest_prime(),
                (self.region().d_limit() / node.d) as f64,
                q as f64,
            ),
        }
    }

    /// The child of a node by an average prime near q, with all its descendants.
    pub(crate) fn of_typical_child(&self, node: &Node, roots: f64, q: u64) -> f64 {
        roots * self.mean_roots * self.of_subtree(node, node.d as f64 * q as f64, q) + self.of_prime(node, q)
    }

    /// The child of a node by the prime q, with all its descendants. `roots` leaves out any power of q.
    fn of_child(&self, node: &Node, roots: f64, q: u64) -> f64 {
        let present = node.last_power().filter(|&(p, _)| p == q).map_or(0, |(_, e)| e);
        let of_power = |e: u32| {
            count_roots(self.k, q, present + e) * self.of_subtree(node, (node.d * q.pow(e)) as f64, q)
        };
        let powers: f64 = (1..=(self.region().d_limit() / node.d).ilog(q)).map(of_power).sum();
        roots * powers + self.of_prime(node, q)
    }
}

/// The mean weight of the d for which one row of [`Totals`] stands. A region can change within it.
fn mean_around(weight: &Weight, room: f64, p: u64) -> f64 {
    const SAMPLES: u32 = 4;
    let ((least, limit), half) = (weight.region.sizes().into_inner(), (0.5 / PER_OCTAVE).exp2());
    let [low, high] = [limit as f64 / room / half, (limit as f64 / room * half).min(limit as f64)];
    let from = if least > 1 { low.max((least - 1) as f64) } else { low };
    let sizes = (0..SAMPLES).map(|at| from + (high - from) * (f64::from(at) + 0.5) / f64::from(SAMPLES));
    let share = (high - from).max(0.0) / (high - low) / f64::from(SAMPLES);
    sizes.map(|d| share * weight.of_average_d(d.max(1.0), p)).sum()
}

impl Meter<'_> {
    /// `other_roots` counts the roots modulo the node's d without its least prime.
    fn visit(&mut self, node: &Node, other_roots: f64) -> ControlFlow<Position> {
        let (measure, region) = (self.measure, self.measure.region());
        let span = node.span(self.interval, region.d_limit(), region.zmax());
        let roots = other_roots * node.last_power().map_or(1.0, |(p, e)| count_roots(measure.k, p, e));
        let size = roots * measure.weight.of_d(node.d, node.largest_prime(), &span.heights);
        if !self.fits(size) {
            let wanted = measure.weight.heights(node.d, node.largest_prime());
            let (from, to) = (span.heights.start.max(wanted.start), span.heights.end.min(wanted.end));
            let slice = ((to - from) as f64 * (self.budget - self.spent) / size) as u128;
            let end = from + slice.max(u128::from(node.d) * SHORTEST_SLICE);
            return ControlFlow::Break(node.at_height(if end < to { end } else { span.heights.end }));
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
        let next_sheet =
            self.measure.sheets.iter().map(|&(first, _)| first).find(|&first| first > q && node.is_root());
        let end = whole.end.min(q + q / 16).min(next_sheet.unwrap_or(u64::MAX));
        // Nothing is spent on a prime that has no multiple in the region.
        let (least, limit) = self.measure.region().sizes_at(node.largest_prime().max(q)).into_inner();
        let Some(visited) =
            Region::factors_of(least.div_ceil(node.d)..=limit / node.d, q..end).into_iter().next()
        else {
            return ControlFlow::Continue(Some(end));
        };
        let Range { start: q, end } = visited;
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
