//! Joins intervals into stretches, and finds the gaps and overlaps between them.

use crate::faults::Faults;
use crate::ledger::Row;
use cubes_common::{Interval, Position};

/// A claim names a later stretch only if it holds one part in so many of the work. An allocation that ends
/// leaves a crumb for each worker, and a theorem that listed them all would be no use.
const LEAST_PART: u128 = 20;

pub struct Coverage {
    whole: Interval,
    partial: bool,
    stretches: Vec<Row>,
}

impl Coverage {
    /// With `partial`, a gap is no fault.
    pub fn new(whole: Interval, partial: bool) -> Self {
        Self { whole, partial, stretches: Vec::new() }
    }

    /// Takes the intervals in order. False if this one is out of place, and must not count.
    pub fn add(&mut self, row: &Row, faults: &mut Faults) -> bool {
        let Interval { start, end } = &row.interval;
        if *start < self.whole.start || *end > self.whole.end {
            faults.add_to(row, format_args!("passes the region, which is {}", self.whole));
            return false;
        }
        if start < self.reached() {
            faults.add(format_args!("intervals overlap in [{start}, {})", self.reached().min(end)));
            return false;
        }
        self.skip_to(start, faults);
        match self.stretches.last_mut() {
            Some(last) if last.interval.end == *start => last.join(row),
            _ => self.stretches.push(Row { host: None, ..row.clone() }),
        }
        true
    }

    /// The stretches that are worth a claim.
    pub fn finish(mut self, faults: &mut Faults) -> Vec<Row> {
        self.skip_to(&self.whole.end, faults);
        let work = |stretch: &Row| stretch.tally.roots + u128::from(stretch.tally.primes);
        let least = self.stretches.iter().map(work).sum::<u128>() / LEAST_PART;
        self.stretches.retain(|stretch| stretch.interval.start == self.whole.start || work(stretch) > least);
        self.stretches
    }

    fn reached(&self) -> &Position {
        self.stretches.last().map_or(&self.whole.start, |last| &last.interval.end)
    }

    fn skip_to(&self, next: &Position, faults: &mut Faults) {
        if next > self.reached() && !self.partial {
            faults.add(format_args!("nothing covers [{}, {next})", self.reached()));
        }
    }
}
