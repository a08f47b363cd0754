//! The space of d as a tree: the children of a d are its products with primes no larger than its least.
//!
//! [`Position`]s order that tree depth first, so an interval meets each node in a simple way.

use cubes_common::{Interval, Position};
use std::ops::Range;

/// One d, with its prime factors from largest to smallest.
#[derive(Clone)]
pub struct Node {
    factors: Vec<u64>,
    pub d: u64,
}

/// What an interval holds of a node.
pub struct Span {
    /// The |z| for the node's own d. Empty if it holds none.
    pub heights: Range<u128>,
    /// The integers that, if prime, lead to a child of which it holds something.
    pub touched: Range<u64>,
    /// Those that lead to a child of which it holds everything.
    pub whole: Range<u64>,
}

impl Node {
    pub fn root() -> Self {
        Self { factors: Vec::new(), d: 1 }
    }

    pub fn is_root(&self) -> bool {
        self.factors.is_empty()
    }

    pub fn child(&self, q: u64) -> Self {
        Self { factors: [&self.factors[..], &[q]].concat(), d: self.d * q }
    }

    /// The least prime of d, with its exponent.
    pub fn last_power(&self) -> Option<(u64, u32)> {
        let &p = self.factors.last()?;
        Some((p, self.factors.iter().filter(|&&q| q == p).count() as u32))
    }

    pub fn largest_prime(&self) -> u64 {
        self.factors.first().copied().unwrap_or(1)
    }

    /// Children by primes below this add a new prime to d. The child by this prime raises its power.
    pub fn least_prime(&self) -> u64 {
        self.factors.last().copied().unwrap_or(u64::MAX)
    }

    pub fn at_height(&self, z: u128) -> Position {
        Position::new(self.factors.clone(), z)
    }

    /// The position just after this node's own d and its children by primes below `q`.
    pub fn before_child(&self, q: u64) -> Position {
        if q <= self.least_prime() {
            return Position::new([&self.factors[..], &[q]].concat(), 0);
        }
        let (&last, parent) = self.factors.split_last().expect("the root has children of every size");
        Self { factors: parent.to_vec(), d: self.d / last }.before_child(last + 1)
    }

    /// The interval must hold something of this node or of its descendants.
    pub fn span(&self, interval: &Interval, d_limit: u64, zmax: u128) -> Span {
        let children_end = self.least_prime().min(d_limit / self.d) + 1;
        let mut span = Span { heights: 0..zmax + 1, touched: 2..children_end, whole: 2..children_end };
        let Interval { start, end } = interval;
        match start.factors().strip_prefix(&self.factors[..]) {
            Some([]) => span.heights.start = start.z(),
            Some([q, deeper @ ..]) => {
                let inside = !deeper.is_empty() || start.z() > 0;
                (span.heights.end, span.touched.start, span.whole.start) = (0, *q, q + u64::from(inside));
            }
            None => {}
        }
        match end.factors().strip_prefix(&self.factors[..]) {
            Some([]) => {
                (span.heights.end, span.touched.end, span.whole.end) = (span.heights.end.min(end.z()), 2, 2)
            }
            Some([q, deeper @ ..]) => {
                let inside = !deeper.is_empty() || end.z() > 0;
                (span.touched.end, span.whole.end) =
                    (children_end.min(q + u64::from(inside)), children_end.min(*q));
            }
            None => {}
        }
        span
    }
}
