//! Goes through the d of an interval in the order of their positions, and through the z of each.

use crate::numbers::is_prime;
use crate::roots::Roots;
use crate::sift::sift;
use crate::{Listing, Reference};
use cubes_common::{Interval, Position, Solution, Witness};
use std::ops::{ControlFlow, Range, RangeInclusive};

/// The seconds that each step takes, roughly. They decide only where a listing of limited time ends.
const STRETCH_SECONDS: f64 = 3e-9;
const CLASS_SECONDS: f64 = 12e-9;
const PAIR_SECONDS: f64 = 1e-6;
/// For each bit of a prime: finding it, and its roots.
const PRIME_SECONDS: f64 = 150e-9;

/// The terms, over all roots, between two chances to stop.
const SLICE_TERMS: u128 = 1 << 19;

#[derive(Clone, Copy, PartialEq)]
pub enum Quarry {
    Witnesses,
    Solutions,
}

pub struct Walk<'a> {
    reference: &'a Reference,
    interval: &'a Interval,
    quarry: Quarry,
    seconds_left: f64,
    /// The prime factors of the current d, largest first.
    factors: Vec<u64>,
    listing: Listing,
    solutions: Vec<Solution>,
}

/// Breaks with the position at which the walk ends.
type Walked = ControlFlow<Position>;

impl<'a> Walk<'a> {
    pub fn new(reference: &'a Reference, interval: &'a Interval, quarry: Quarry, seconds: f64) -> Self {
        let listing = Listing { interval: interval.clone(), primes: 0, roots: 0, witnesses: Vec::new() };
        let (factors, solutions) = (Vec::new(), Vec::new());
        Self { reference, interval, quarry, seconds_left: seconds, factors, listing, solutions }
    }

    pub fn run(mut self) -> (Listing, Vec<Solution>) {
        if let ControlFlow::Break(end) = self.visit(1, &Roots::modulo_one(), u64::MAX) {
            self.listing.interval.end = end;
        }
        (self.listing, self.solutions)
    }

    /// Whether the current d at this |z| is in the interval. Breaks at its end, or when the time is up.
    fn arrive(&self, height: u128) -> ControlFlow<Position, bool> {
        let (here, Interval { start, end }) = ((&self.factors[..], height), self.interval);
        if here >= (end.factors(), end.z()) {
            return ControlFlow::Break(end.clone());
        }
        if self.seconds_left < 0.0 && here > (start.factors(), start.z()) {
            return ControlFlow::Break(Position::new(self.factors.clone(), height));
        }
        ControlFlow::Continue(here >= (start.factors(), start.z()))
    }

    /// d itself, and then its products with powers of the primes below `least_prime`.
    fn visit(&mut self, d: u64, roots: &Roots, least_prime: u64) -> Walked {
        let (start, depth) = (&self.interval.start, self.factors.len());
        let region = self.reference.region;
        if self.arrive(0)? && region.sizes_at(self.factors.first().copied().unwrap_or(1)).contains(&d) {
            self.listing.roots += roots.residues.len() as u128 * u128::from(d / roots.period);
        }
        let first_prime = match start.factors().strip_prefix(&self.factors[..]) {
            Some([next, ..]) => *next,
            Some([]) => self.search(d, roots, start.z()).map_continue(|()| 2)?,
            None => self.search(d, roots, 0).map_continue(|()| 2)?,
        };
        let room = self.reference.region.d_limit() / d;
        for q in (first_prime..least_prime.min(room + 1)).filter(|&q| is_prime(q)) {
            for e in 1..=room.ilog(q) {
                self.factors.push(q);
                self.seconds_left -= PRIME_SECONDS * f64::from(q.ilog2());
                let has_multiple = |sizes: RangeInclusive<u64>| {
                    !sizes.is_empty() && (q <= sizes.end() / 1024 || sizes.contains(&(sizes.end() / q * q)))
                };
                let counts = self.factors.len() == 1 && has_multiple(region.sizes_at(q));
                self.listing.primes += u64::from(self.arrive(0)? && counts);
                if let Some(power) = Roots::modulo_power(self.reference.target.get(), q, e) {
                    self.visit(d * q.pow(e), &roots.join(&power, q), q)?;
                }
            }
            self.factors.truncate(depth);
        }
        ControlFlow::Continue(())
    }

    /// The current d, from the |z| `from` on.
    fn search(&mut self, d: u64, roots: &Roots, from: u128) -> Walked {
        let (reference, end) = (self.reference, &self.interval.end);
        let p = self.factors.first().copied().unwrap_or(1);
        let wanted = [d as i64, -(d as i64)].map(|sum| (sum, reference.region.heights(sum, p)));
        let ranges = || wanted.iter().map(|(_, heights)| heights).filter(|heights| !heights.is_empty());
        let mut from = from.max(d.into()).max(reference.least_sieved());
        from = from.max(ranges().map(|heights| heights.start).min().unwrap_or(0));
        let mut top = ranges().map(|heights| heights.end).max().unwrap_or(0);
        if end.factors() == self.factors {
            top = top.min(end.z());
        }

        let slice = u128::from(roots.period) * (SLICE_TERMS / roots.residues.len() as u128).max(64);
        let (quarry, bits) = (self.quarry, reference.stretch_bits(d));
        let is_dropped = |height: u128| quarry == Quarry::Witnesses && !reference.is_kept(d, height);
        while from < top {
            // With any |z|, the thinning drops the rest of its stretch and of its power of 2.
            let stretch_end = ((from >> bits) + 1) << bits;
            if is_dropped(from) {
                (from, self.seconds_left) = (stretch_end, self.seconds_left - STRETCH_SECONDS);
                continue;
            }
            let mut to = top.min(from + slice).min(stretch_end);
            while is_dropped(to - 1) {
                to = 1 << (to - 1).ilog2();
            }
            for (sum, heights) in &wanted {
                self.search_slice(*sum, roots, from.max(heights.start)..to.min(heights.end));
            }
            from = to;
            if from < top {
                self.arrive(from)?;
            }
        }
        ControlFlow::Continue(())
    }

    fn search_slice(&mut self, sum: i64, roots: &Roots, heights: Range<u128>) {
        let (reference, d, period) = (self.reference, sum.unsigned_abs(), u128::from(roots.period));
        let (conditions, mut left) = (reference.sifter.conditions(sum, reference.last_prime(d)), Vec::new());
        for &root in &roots.residues {
            // z has the sign opposite to D.
            let residue = if sum < 0 { root.into() } else { period - u128::from(root) };
            let first = heights.start + (residue + period - heights.start % period) % period;
            self.seconds_left -=
                CLASS_SECONDS * sift(conditions, d, first..heights.end, period, &mut left) as f64;
        }
        self.seconds_left -= PAIR_SECONDS * left.len() as f64;
        for z in left.into_iter().map(|height| -i128::from(sum.signum()) * height as i128) {
            match self.quarry {
                Quarry::Solutions => self.solutions.extend(Solution::from_sum(reference.target, sum, z)),
                Quarry::Witnesses => {
                    let pair = Witness { sum, z };
                    let is_witness =
                        reference.is_kept(d, z.unsigned_abs()) && reference.looks_like_solution(pair);
                    self.listing.witnesses.extend(is_witness.then_some(pair));
                }
            }
        }
    }
}
