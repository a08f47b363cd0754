//! Enumerates the d of a piece by their factorisation, and groups them into blocks for the sieve.
//!
//! The walk goes down the tree of factors with several *stems* at once: numbers of like size, which are each
//! to be multiplied by the same products of smaller primes.
//!
//! | The lanes hold | Where | The fixed part is |
//! |---|---|---|
//! | a batch of the next primes | those have many neighbours, or leave hardly any room | a stem times a cofactor |
//! | the stems themselves | they are many, and leave little room | a cofactor |
//! | a table of products | the stems are few, and the table reaches their room | a stem |
//!
//! Otherwise some neighbouring primes join the stems, and the walk goes down. The aim is always long runs of
//! lanes: starting a run costs as much as sieving fifty.

use crate::primes::PrimeStream;
use crate::receipt::Till;
use crate::roots::{CubeRoots, Lane, Products, Roots, roots_mod_power};
use crate::sieve::{Batch, Block, BlockSieve};
use crate::simd::Simd;
use crate::stop::Stop;
use crate::tables::Tables;
use crate::tuning::*;
use cubes_common::{Checkpoint, Interval, Region};
use cubes_numbers::Node;
use cubes_numbers::modular::is_prime;
use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};
use std::sync::atomic::AtomicBool;
use std::time::Instant;

/// One thread's search, with its scratch memory.
pub struct Walker<'a, S: Simd> {
    simd: S,
    tables: &'a Tables,
    sieve: BlockSieve<'a, S>,
    batch: Batch,
    /// Those of the batch that are still to be searched.
    blocks: Vec<Block>,
    lanes: Vec<Lane>,
    cube_roots: CubeRoots,
    prime_window: Vec<u8>,
    primes_counted: u64,
}

impl<'a, S: Simd> Walker<'a, S> {
    pub fn new(simd: S, tables: &'a Tables, stop: &'a AtomicBool, till: &'a Till) -> Self {
        let mut sieve = BlockSieve::new(simd, &tables.sieve, Stop::new(stop));
        sieve.keep_receipts_in(till);
        Self {
            simd,
            tables,
            batch: Batch::new(&tables.sieve.classes),
            sieve,
            blocks: Vec::new(),
            lanes: Vec::new(),
            cube_roots: CubeRoots::default(),
            prime_window: Vec::new(),
            primes_counted: 0,
        }
    }

    /// Searches all of a piece, in no particular order. So if it is stopped or late, it has nothing to show.
    pub fn search(&mut self, piece: &Interval, deadline: Instant) -> Option<Checkpoint> {
        self.sieve.stop().start(deadline);
        let Tables { target, region, .. } = self.tables;
        for sheet in region.sheets(piece) {
            self.sieve.enter_sheet((sheet.end.next_p() - 1).max(sheet.start.p()));
            self.visit(&sheet, &Node::root(), &Roots::one());
        }
        let primes = std::mem::take(&mut self.primes_counted);
        let (mut tally, mut solutions) = self.sieve.take()?;
        tally.primes = primes;
        if piece.start == region.interval().start {
            solutions.extend(crate::basic::small_solutions(*target, region));
        }
        Some(Checkpoint { cursor: piece.end.clone(), tally, solutions })
    }

    /// What an interval holds of a node. `others` are the roots modulo its d without its least prime.
    fn visit(&mut self, interval: &Interval, node: &Node, others: &Roots) {
        let (k, region, p) = (self.tables.target.size(), &self.tables.region, node.least_prime());
        let span = node.span(interval, region.d_limit(), region.zmax());
        let roots = match node.last_power() {
            Some((p, e)) => roots_mod_power(k, p, e).map(|power| others.times(&power)),
            None => Some(Roots::one()),
        };
        if let Some(roots) = &roots {
            if !span.heights.is_empty() && self.sieve.sizes().contains(&node.d) {
                self.batch.fill(&self.tables.sieve.classes, 1.0, &[Lane { modulus: 1, root: 0 }]);
                self.sieve.search(
                    &[Block { fixed: roots.clone(), sizes: 1..=1 }],
                    &mut self.batch,
                    span.heights,
                );
            }
            self.by_largest_prime(std::slice::from_ref(roots), span.whole.start..span.whole.end.min(p));
            for q in BTreeSet::from([span.touched.start, span.touched.end - 1]) {
                if q < p && span.touched.contains(&q) && !span.whole.contains(&q) && is_prime(q) {
                    let is_counted = || !Region::factors_of(self.sieve.sizes(), q..q + 1).is_empty();
                    self.primes_counted += u64::from(node.is_root() && q >= span.whole.start && is_counted());
                    self.visit(interval, &node.child(q), roots);
                }
            }
        }
        // Without roots modulo this power of p there are none modulo a higher one. But where p | k, the
        // power may only have been too low.
        if span.touched.contains(&p) && (roots.is_some() || k.is_multiple_of(p)) {
            self.visit(interval, &node.child(p), others);
        }
    }

    /// The numbers that can multiply one of the stems to a d of the region.
    fn multipliers(&self, stems: &[Roots]) -> RangeInclusive<u64> {
        let ((least, limit), sizes) =
            (self.sieve.sizes().into_inner(), stems.iter().map(|stem| stem.modulus));
        least.div_ceil(sizes.clone().max().unwrap_or(1))..=sizes.min().map_or(0, |stem| limit / stem)
    }

    /// Each stem times each of some further factors, as far as the region allows.
    fn extended(&self, stems: &[Roots], factors: &[Roots]) -> Vec<Roots> {
        let mut products = Vec::new();
        for factor in factors {
            let room = self.sieve.sizes().end() / factor.modulus;
            products.extend(stems.iter().filter(|stem| stem.modulus <= room).map(|stem| stem.times(factor)));
        }
        products
    }

    /// The stems times every number, 1 included, whose primes are below `y`.
    fn with_primes_below(&mut self, stems: &[Roots], y: u64) {
        let room = *self.multipliers(stems).end();
        // A k with a large cube in it gives a stem up to a million roots.
        let is_small = || stems.iter().map(Roots::count).sum::<u64>() <= MOST_STEM_LANES;
        if y > 3 && self.would_fill_lanes(stems.len(), room) && is_small() {
            self.search_stems(stems, y);
        } else if !stems.is_empty() {
            let table = self.tables.roots.products(room, y);
            self.search_products(stems, table, y.min(table.primes_below));
            self.by_largest_prime(stems, table.primes_below..y);
        }
    }

    /// Whether so many stems would make longer runs than the products up to `room` do.
    fn would_fill_lanes(&self, stems: usize, room: u64) -> bool {
        room <= self.tables.roots.cofactor_limit
            && stems as u64 > (room / ROOM_PER_STEM).min(self.tables.sieve.classes.batch_lanes() as u64 / 4)
    }

    /// The stems times every number whose largest prime is in a range, which is below the stems' own primes.
    fn by_largest_prime(&mut self, stems: &[Roots], primes: Range<u64>) {
        for primes in Region::factors_of(self.multipliers(stems), primes) {
            let mut window = std::mem::take(&mut self.prime_window);
            self.through_primes(stems, primes, &mut window);
            self.prime_window = window;
        }
    }

    fn through_primes(&mut self, stems: &[Roots], primes: Range<u64>, window: &mut Vec<u8>) {
        let (tables, room, is_root) = (self.tables, *self.multipliers(stems).end(), stems[0].modulus == 1);
        let (mut stream, mut window) = (None, Some(window));
        let (mut q, mut batch, mut found) = (primes.start.max(2), Vec::new(), Vec::new());
        while q < primes.end && !self.sieve.stop().is_due_now() {
            let (left, full) = (room / q, tables.sieve.classes.batch_lanes());
            let primes_within =
                |width: u64| ((primes.end - q).min(width) / u64::from(q.ilog2())) as usize + 1;
            // A cofactor with a prime as large as some of the lanes' can take only the rest of them.
            let is_wide = primes_within(q) >= full / 4 && left / 4 <= q;
            let as_lanes = left <= tables.roots.cofactor_limit && (left <= FEW_COFACTORS || is_wide);
            // Where no two of them fit in one d, primes are neighbours at any distance.
            let neighbours = primes_within(if q > left { q } else { q / NEIGHBOURHOOD });
            let wanted = match as_lanes {
                true => full,
                false if self.would_fill_lanes(neighbours * stems.len(), left) => {
                    neighbours.min(full.div_ceil(stems.len()))
                }
                false => neighbours.min(STEMS.div_ceil(stems.len())),
            };
            let end = if !is_root && q < tables.roots.primes_below {
                tables.roots.next_batch(q..primes.end, wanted, &mut found)
            } else {
                let open = || {
                    PrimeStream::new(
                        q..primes.end,
                        &tables.sieving_primes,
                        window.take().expect("one stream"),
                    )
                };
                stream.get_or_insert_with(open).next_batch(self.simd, wanted, &mut batch);
                self.primes_counted += if is_root { batch.len() as u64 } else { 0 };
                self.cube_roots.find(self.simd, tables.target.size(), &batch, &mut found);
                batch.last().map_or(primes.end, |last| last + 1)
            };
            if as_lanes {
                self.search_primes(stems, &found);
            } else {
                self.join_stems(stems, &found);
            }
            self.search_powers(stems, q..end, &found);
            q = end;
        }
    }

    /// Goes down with a few primes at once.
    fn join_stems(&mut self, stems: &[Roots], found: &[Lane]) {
        let primes = Vec::from_iter(Roots::of_primes(found));
        let Some(first) = primes.first().map(|prime| prime.modulus) else { return };
        self.with_primes_below(&self.extended(stems, &primes), first);
        // That left out the products of two of them.
        let room = self.multipliers(stems).end() / first;
        for prime in primes.iter().skip(1).take_while(|prime| prime.modulus <= room) {
            self.by_largest_prime(&self.extended(stems, std::slice::from_ref(prime)), first..prime.modulus);
        }
    }

    /// What the roots that were `found` for a range leave out: the powers of their primes, and the primes of 6k.
    fn search_powers(&mut self, stems: &[Roots], primes: Range<u64>, found: &[Lane]) {
        let (tables, room) = (self.tables, *self.multipliers(stems).end());
        let k = tables.target.size();
        for prime in Roots::of_primes(found).take_while(|prime| prime.modulus <= room.isqrt()) {
            for e in 2..=room.ilog(prime.modulus) {
                self.with_primes_below(&self.extended(stems, &[prime.lifted(k, e)]), prime.modulus);
            }
        }
        for &q in tables.singular.iter().filter(|&q| primes.contains(q)) {
            for power in (1..=room.ilog(q)).filter_map(|e| roots_mod_power(k, q, e)) {
                self.with_primes_below(&self.extended(stems, &[power]), q);
            }
        }
    }

    /// The lanes are the primes that were found. Each cofactor with smaller primes joins the fixed part.
    fn search_primes(&mut self, stems: &[Roots], found: &[Lane]) {
        let (Some(first), Some(last)) = (found.first(), found.last()) else { return };
        let (tables, (least, room)) = (self.tables, self.multipliers(stems).into_inner());
        self.batch.fill(&self.tables.sieve.classes, 1.0, found);
        for cofactor in tables.roots.cofactors(least.div_ceil(last.modulus)..=room / first.modulus) {
            if cofactor.largest_prime < last.modulus {
                self.add_blocks(stems, &cofactor.roots, first.modulus.max(cofactor.largest_prime + 1));
            }
        }
        self.search_blocks();
    }

    /// The lanes are the stems, which must be coprime to 6. Each cofactor with primes below `y` is a fixed part.
    fn search_stems(&mut self, stems: &[Roots], y: u64) {
        let (tables, mut lanes) = (self.tables, std::mem::take(&mut self.lanes));
        lanes.extend(
            stems.iter().flat_map(|stem| stem.iter().map(|root| Lane { modulus: stem.modulus, root })),
        );
        lanes.sort_unstable_by_key(|lane| lane.modulus);
        let cofactors = tables.roots.cofactors(self.multipliers(stems));
        for lanes in lanes.chunks(2 * tables.sieve.classes.batch_lanes()) {
            self.batch.fill(&self.tables.sieve.classes, 1.0, lanes);
            for cofactor in cofactors.iter().filter(|cofactor| cofactor.largest_prime < y) {
                self.add_blocks(&[Roots::one()], &cofactor.roots, lanes[0].modulus);
            }
            self.search_blocks();
        }
        lanes.clear();
        self.lanes = lanes;
    }

    /// The lanes are a table's products of primes below `y`. Twos and threes join the fixed part.
    fn search_products(&mut self, stems: &[Roots], table: &Products, y: u64) {
        let (tables, (least, room)) = (self.tables, self.multipliers(stems).into_inner());
        let smalls = |lanes: RangeInclusive<u64>| {
            let within = tables.roots.twos_and_threes(least.div_ceil(*lanes.end())..=room / lanes.start());
            within.iter().filter(move |small| small.largest_prime < y)
        };
        let (mut lanes, mut slices) = (std::mem::take(&mut self.lanes), table.slices(room).peekable());
        while let Some(slice) = slices.next().filter(|_| !self.sieve.stop().is_due_now()) {
            if smalls(slice.sizes()).next().is_some() {
                slice.append_to(&mut lanes, y);
            }
            if let (Some(first), Some(last)) = (lanes.first(), lanes.last())
                && (lanes.len() >= tables.sieve.classes.batch_lanes() || slices.peek().is_none())
            {
                self.batch.fill(&self.tables.sieve.classes, table.leakiness, &lanes);
                smalls(first.modulus..=last.modulus)
                    .for_each(|small| self.add_blocks(stems, &small.roots, first.modulus));
                self.search_blocks();
                lanes.clear();
            }
        }
        lanes.clear();
        self.lanes = lanes;
    }

    /// Each stem times a factor, against the lanes from `least` on.
    fn add_blocks(&mut self, stems: &[Roots], factor: &Roots, least: u64) {
        let (least_d, greatest_d) = self.sieve.sizes().into_inner();
        let room = greatest_d / factor.modulus;
        for stem in stems.iter().filter(|stem| least <= room / stem.modulus) {
            let fixed = stem.times(factor);
            let sizes = least.max(least_d.div_ceil(fixed.modulus))..=room / stem.modulus;
            self.blocks.push(Block { fixed, sizes });
            if self.blocks.len() == BLOCKS {
                self.search_blocks();
            }
        }
    }

    /// This must be done before the batch is filled again.
    fn search_blocks(&mut self) {
        self.sieve.search(&self.blocks, &mut self.batch, 0..self.tables.region.zmax() + 1);
        self.blocks.clear();
    }
}
