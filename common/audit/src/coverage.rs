//! Joins intervals into stretches, and finds the gaps and overlaps between them.
//!
//! What is to be compared or searched again goes with its stretch, and is dropped with one that no claim names. So
//! no number of other rows can draw a check away from the claim.

use crate::faults::Faults;
use crate::ledger::Row;
use crate::predictions::Bands;
use crate::sample::Sample;
use cubes_common::{Interval, Position};

/// A claim names a later stretch only if it holds one part in so many of the work. An allocation that ends
/// leaves a crumb for each worker, and a theorem that listed them all would be no use.
const LEAST_PART: u128 = 20;
/// The first, and those that are large enough.
pub const MOST_STRETCHES: usize = LEAST_PART as usize;

pub struct Coverage {
    whole: Interval,
    partial: bool,
    /// Those that may yet be worth a claim, and the last.
    stretches: Vec<Stretch>,
    /// Of all rows.
    size: u128,
}

pub struct Stretch {
    /// Its rows, joined.
    pub row: Row,
    pub bands: Bands,
    pub sample: Sample,
}

impl Coverage {
    /// With `partial`, a gap is no fault.
    pub fn new(whole: Interval, partial: bool) -> Self {
        Self { whole, partial, stretches: Vec::new(), size: 0 }
    }

    /// Takes the intervals in order, and returns the stretch that this one joins. `None` if it is out of place,
    /// and must not count.
    pub fn add(&mut self, row: &Row, faults: &mut Faults) -> Option<&mut Stretch> {
        let Interval { start, end } = &row.interval;
        if *start < self.whole.start || *end > self.whole.end {
            faults.add_to(row, format_args!("passes the region, which is {}", self.whole));
            return None;
        }
        if start < self.reached() {
            faults.add(format_args!("intervals overlap in [{start}, {})", self.reached().min(end)));
            return None;
        }
        self.skip_to(start, faults);
        self.size += size(row);
        match self.stretches.last_mut() {
            Some(last) if last.row.interval.end == *start => last.row.join(row),
            _ => {
                self.drop_crumbs();
                let (row, bands) = (Row { host: None, ..row.clone() }, Bands::new(&self.whole));
                self.stretches.push(Stretch { row, bands, sample: Sample::default() });
            }
        }
        self.stretches.last_mut()
    }

    /// The stretches that are worth a claim.
    pub fn finish(mut self, faults: &mut Faults) -> Vec<Stretch> {
        self.skip_to(&self.whole.end, faults);
        self.drop_crumbs();
        self.stretches
    }

    /// The stretches that are worth a claim so far.
    pub fn claimed(&self) -> impl Iterator<Item = &Interval> {
        let is_claimed = self.is_claimed();
        self.stretches.iter().filter(move |stretch| is_claimed(stretch)).map(|stretch| &stretch.row.interval)
    }

    fn drop_crumbs(&mut self) {
        let is_claimed = self.is_claimed();
        self.stretches.retain(is_claimed);
    }

    fn is_claimed(&self) -> impl Fn(&Stretch) -> bool + use<> {
        let (start, least) = (self.whole.start.clone(), self.size / LEAST_PART);
        move |Stretch { row, .. }| row.interval.start == start || size(row) > least
    }

    fn reached(&self) -> &Position {
        self.stretches.last().map_or(&self.whole.start, |last| &last.row.interval.end)
    }

    fn skip_to(&self, next: &Position, faults: &mut Faults) {
        if next > self.reached() && !self.partial {
            faults.add(format_args!("nothing covers [{}, {next})", self.reached()));
        }
    }
}

/// This is the author's word. It decides only what is claimed, and all of that is then checked.
fn size(row: &Row) -> u128 {
    row.tally.roots + u128::from(row.tally.primes)
}
