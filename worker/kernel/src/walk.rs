//! Enumerates the d of an interval by their factorisation, and groups them into blocks for the sieve.
//!
//! At each node of the tree, the aim is to find many d that differ in one factor, which then fills the lanes:
//!
//! - the node's d times every product of small primes, if there are not too many;
//! - the node's d, times a batch of consecutive primes, times each small cofactor in turn.
//!
//! Where either would run too long without a chance to stop, the walk fixes the next prime and goes down.

use crate::kernel::Kernel;
use crate::modular::is_prime;
use crate::primes::PrimeStream;
use crate::roots::{CubeRoots, Lane, Roots, roots_mod_power};
use crate::sieve::{Batch, BlockSieve};
use crate::simd::Simd;
use crate::space::{Node, Span};
use crate::tuning::*;
use cubes_common::{Checkpoint, Interval, Position};
use std::ops::{ControlFlow, Range};

/// Products of small primes often share a factor with the sieve's moduli, which then drop less.
const SMOOTH_LEAKINESS: f32 = 3.0;

/// One thread's search, with its scratch memory.
pub struct Walker<'a, S: Simd> {
    simd: S,
    kernel: &'a Kernel,
    sieve: BlockSieve<'a, S>,
    batch: Batch,
    smooth_lanes: Vec<Lane>,
    cube_roots: CubeRoots,
    prime_window: Vec<u8>,
    primes_counted: u64,
}

/// An interval, and the question that is asked after each stretch of work in it.
#[derive(Clone, Copy)]
struct Errand<'a> {
    interval: &'a Interval,
    should_stop: &'a dyn Fn() -> bool,
}

/// Breaks with the position at which the walk stopped.
type Walked = ControlFlow<Position>;

impl Errand<'_> {
    fn reached(self, position: impl FnOnce() -> Position) -> Walked {
        if (self.should_stop)() { ControlFlow::Break(position()) } else { ControlFlow::Continue(()) }
    }
}

impl<'a, S: Simd> Walker<'a, S> {
    pub fn new(simd: S, kernel: &'a Kernel) -> Self {
        let sieve = BlockSieve::new(simd, &kernel.sieve_tables);
        let batch = sieve.new_batch();
        Self {
            simd,
            kernel,
            sieve,
            batch,
            smooth_lanes: Vec::new(),
            cube_roots: CubeRoots::default(),
            prime_window: Vec::new(),
            primes_counted: 0,
        }
    }

    /// Searches from the start of `interval` until its end, or until `should_stop`. It always moves forward.
    pub fn search(&mut self, interval: &Interval, should_stop: &dyn Fn() -> bool) -> Checkpoint {
        let stopped =
            self.visit(Errand { interval, should_stop }, &Node::root(), &Roots::one()).break_value();
        let cursor = stopped.filter(|cursor| *cursor < interval.end).unwrap_or_else(|| interval.end.clone());
        let (mut tally, mut solutions) = self.sieve.take();
        tally.primes = std::mem::take(&mut self.primes_counted);
        if interval.start == self.kernel.region.interval().start {
            solutions.extend(crate::basic::small_solutions(self.kernel.target, &self.kernel.region));
        }
        Checkpoint { cursor, tally, solutions }
    }

    /// `others` are the roots modulo the node's d without its least prime.
    fn visit(&mut self, errand: Errand, node: &Node, others: &Roots) -> Walked {
        let (k, region) = (self.kernel.target.size(), &self.kernel.region);
        let span = node.span(errand.interval, region.d_limit(), region.zmax());
        let roots = match node.last_power() {
            Some((p, e)) => roots_mod_power(k, p, e).map(|power| others.times(&power)),
            None => Some(Roots::one()),
        };
        if let Some(roots) = &roots {
            self.visit_with_roots(errand, node, roots, &span)?;
        }
        // Without roots modulo this power of p there are none modulo a higher one. But where p | k, the
        // power may only have been too low.
        let p = node.least_prime();
        if span.touched.contains(&p) && (roots.is_some() || k.is_multiple_of(p)) {
            self.visit(errand, &node.child(p), others)?;
        }
        ControlFlow::Continue(())
    }

    /// The node's own d, and its children by new primes.
    fn visit_with_roots(&mut self, errand: Errand, node: &Node, roots: &Roots, span: &Span) -> Walked {
        let (region, cost, count) = (&self.kernel.region, &self.kernel.cost, roots.count() as f64);
        let room = region.d_limit() / node.d;
        let [touched_end, whole_end] =
            [span.touched.end, span.whole.end].map(|end| end.min(node.least_prime()));
        let mut q = span.touched.start;

        let smooth_end = whole_end.min(LANE_PRIMES_FROM);
        if span.heights == (0..region.zmax() + 1)
            && room <= SMOOTH_LANE_LIMIT
            && count * cost.of_subtree(node.d as f64, smooth_end) <= ATOM_SECONDS
        {
            self.search_smooth(roots, room, smooth_end);
            if node.is_root() {
                self.primes_counted += (2..smooth_end).filter(|&p| is_prime(p)).count() as u64;
            }
            q = smooth_end;
            errand.reached(|| node.before_child(q))?;
        } else {
            self.search_own(errand, node, roots, span.heights.clone())?;
        }

        while q < touched_end {
            if (span.whole.start.max(LANE_PRIMES_FROM)..whole_end).contains(&q)
                && room / q <= COFACTOR_LIMIT
                && cost.of_typical_child(node, count, q) * NARROWEST_BATCH <= ATOM_SECONDS
            {
                self.search_primes(errand, node, roots, q..whole_end)?;
                q = whole_end;
                continue;
            }
            if is_prime(q) {
                self.primes_counted += u64::from(node.is_root() && q >= span.whole.start);
                self.visit(errand, &node.child(q), roots)?;
            }
            q += 1;
        }
        ControlFlow::Continue(())
    }

    /// The node's d alone, in slices of |z|.
    fn search_own(&mut self, errand: Errand, node: &Node, roots: &Roots, mut heights: Range<u128>) -> Walked {
        let seconds =
            |heights: Range<u128>| roots.count() as f64 * self.kernel.cost.of_heights(node.d, heights);
        while !heights.is_empty() {
            let mut end = heights.end;
            while seconds(heights.start..end) > ATOM_SECONDS
                && end - heights.start > u128::from(node.d) * SHORTEST_SLICE
            {
                end = heights.start.midpoint(end);
            }
            self.batch.fill(self.simd, 1.0, &[Lane { modulus: 1, root: 0 }]);
            self.sieve.search(roots, &mut self.batch, 1..=1, heights.start..end);
            heights.start = end;
            errand.reached(|| node.at_height(end))?;
        }
        ControlFlow::Continue(())
    }

    /// d times every m up to `room` whose primes are below `y`. Twos and threes join the fixed part.
    fn search_smooth(&mut self, roots: &Roots, room: u64, y: u64) {
        let tables = &self.kernel.root_tables;
        tables.smooth_lanes(room, y, &mut self.smooth_lanes);
        self.batch.fill(self.simd, SMOOTH_LEAKINESS, &self.smooth_lanes);
        for small in tables.twos_and_threes.iter().take_while(|small| small.roots.modulus <= room) {
            if small.largest_prime < y {
                self.search_block(&roots.times(&small.roots), 1, room / small.roots.modulus);
            }
        }
    }

    /// The children by the primes of a range, with all their descendants, a batch at a time.
    fn search_primes(&mut self, errand: Errand, node: &Node, roots: &Roots, primes: Range<u64>) -> Walked {
        let kernel = self.kernel;
        let (mut window, mut stream) = (std::mem::take(&mut self.prime_window), None);
        let mut unused_window = Some(&mut window);
        let (mut q, mut batch, mut found) = (primes.start, Vec::new(), Vec::new());
        let mut walked = ControlFlow::Continue(());
        while q < primes.end && walked.is_continue() {
            let each = kernel.cost.of_typical_child(node, roots.count() as f64, q);
            let wanted = ((ATOM_SECONDS / each) as usize).clamp(1, BATCH_PRIMES);
            let end = if !node.is_root() && q < kernel.root_tables.primes_below {
                kernel.root_tables.next_batch(q..primes.end, wanted, &mut found)
            } else {
                let open = || {
                    PrimeStream::new(
                        q..primes.end,
                        &kernel.sieving_primes,
                        unused_window.take().expect("one stream"),
                    )
                };
                stream.get_or_insert_with(open).next_batch(self.simd, wanted, &mut batch);
                self.primes_counted += if node.is_root() { batch.len() as u64 } else { 0 };
                self.cube_roots.find(self.simd, kernel.target.size(), &batch, &mut found);
                batch.last().map_or(primes.end, |last| last + 1)
            };
            self.search_batch(roots, &found, kernel.region.d_limit() / node.d);
            self.search_powers(Errand { should_stop: &|| false, ..errand }, node, roots, q..end, &found);
            q = end;
            walked = errand.reached(|| node.before_child(q));
        }
        drop(stream);
        self.prime_window = window;
        walked
    }

    /// d·q·m, for the primes q of a batch and every cofactor m with smaller primes.
    fn search_batch(&mut self, roots: &Roots, found: &[Lane], room: u64) {
        let (Some(first), Some(last)) = (found.first(), found.last()) else { return };
        self.batch.fill(self.simd, 1.0, found);
        let cofactors = self.kernel.root_tables.cofactors.iter();
        for cofactor in cofactors.take_while(|cofactor| cofactor.roots.modulus <= room / first.modulus) {
            let (least, greatest) = (cofactor.largest_prime + 1, room / cofactor.roots.modulus);
            if least <= greatest.min(last.modulus) {
                self.search_block(&roots.times(&cofactor.roots), least, greatest);
            }
        }
    }

    /// What a batch leaves out: the squares of its primes, and the primes that divide k.
    fn search_powers(
        &mut self,
        errand: Errand,
        node: &Node,
        roots: &Roots,
        primes: Range<u64>,
        found: &[Lane],
    ) {
        let kernel = self.kernel;
        let largest = (kernel.region.d_limit() / node.d).isqrt();
        let by_prime = found.chunk_by(|a, b| a.modulus == b.modulus).map(|lanes| lanes[0].modulus);
        let squares = by_prime.take_while(|&q| q <= largest).map(|q| node.child(q).child(q));
        let singular = kernel.primes_of_k.iter().filter(|&q| primes.contains(q)).map(|&q| node.child(q));
        for child in squares.chain(singular) {
            let walked = self.visit(errand, &child, roots);
            assert!(walked.is_continue());
        }
    }

    fn search_block(&mut self, fixed: &Roots, least: u64, greatest: u64) {
        self.sieve.search(fixed, &mut self.batch, least..=greatest, 0..self.kernel.region.zmax() + 1);
    }
}
