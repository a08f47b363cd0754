//! Receipts: the proof that a search was run. `docs/trust.md` says how a reader adds them up.
//!
//! A receipt is a pair that meets every condition of a witness but the thinning, which would tell a cheat what
//! ground to leave out. Its *work* is what it costs to find one like it, so every part of a search is owed the
//! same work for each second that it takes. Its *worth* is its work divided by its hash, as a share of 2⁶⁴.

use crate::witness::Definition;
use cubes_common::{Region, Target, Witness};
use cubes_planner::RootCosts;
use std::ops::Range;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A search passes over the hashes that only a receipt of more work than this, in seconds, could make up for. That
/// spares nearly all candidates any further look, and loses at worst some of the proof, where ground is so bare.
const MOST_WORK: f64 = 32.0;
/// The same from a |z|/d of 2 to this power on, where candidates are many and cheap.
const MOST_WORK_HIGH_UP: (f64, u32) = (0.25, 6);
/// A till takes no more than this many, however little they need to be worth.
const MOST_RECEIPTS: usize = 1 << 16;

#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Receipt {
    pub pair: Witness,
    /// In seconds on the reference core.
    pub work: f64,
}

/// Works out the work of one search's receipts.
pub(crate) struct Tariff {
    target: Target,
    region: Region,
    definition: Definition,
    pub costs: RootCosts,
}

/// Collects the receipts of some worth from all threads of a sweep. That is one for about so much work.
///
/// The default takes none.
#[derive(Debug, Default)]
pub struct Till {
    least_worth: f64,
    /// For low |z|/d, and for high.
    hashes_below: [u64; 2],
    contents: Mutex<Contents>,
}

/// One thread's way to a till.
pub(crate) struct Cashier<'a> {
    till: &'a Till,
    tariff: &'a Tariff,
    /// The last D, and the work of its receipts. A long sieve yields millions of candidates for one.
    last: (i64, f64),
}

#[derive(Debug, Default)]
struct Contents {
    held: Vec<Receipt>,
    ever: usize,
}

impl Receipt {
    pub fn new(pair: Witness, work: f64) -> Self {
        Self { pair, work }
    }

    pub fn worth(&self) -> f64 {
        self.work * 2f64.powi(64) / (self.pair.hash() as f64 + 1.0)
    }
}

impl Tariff {
    pub fn new(target: Target, region: &Region) -> Self {
        let (definition, costs) = (Definition::new(target, region), RootCosts::new(target, region));
        Self { target, region: *region, definition, costs }
    }

    /// The pair must be a receipt, and p the largest prime factor of its d.
    pub fn receipt(&self, pair: Witness, p: u64) -> Receipt {
        let (work, receipts) = self.of_root(pair.sum * self.target.get().signum(), p, &(0..u128::MAX));
        Receipt { pair, work: if receipts > 0.0 { work / receipts } else { 0.0 } }
    }

    /// The work and the receipts to be expected of one root, over those of `heights` that are wanted. `sum` is the
    /// D that goes with |k|. Where there can be no receipt there can be no solution, and no work is counted.
    pub fn of_root(&self, sum: i64, p: u64, heights: &Range<u128>) -> (f64, f64) {
        let (d, wanted) = (sum.unsigned_abs(), self.region.heights(sum * self.target.get().signum(), p));
        let wanted = wanted.start.max(self.definition.least_height(d))..wanted.end;
        let part = wanted.end.min(heights.end).saturating_sub(wanted.start.max(heights.start)) as f64;
        let work = if part > 0.0 { self.costs.of(sum, p, &wanted) } else { 0.0 };
        let share =
            if work > 0.0 { self.costs.local_shares().of(sum, self.definition.last_prime(d)) } else { 0.0 };
        if share > 0.0 {
            (work * part / (wanted.end - wanted.start) as f64, share * part / d as f64)
        } else {
            (0.0, 0.0)
        }
    }
}

impl Till {
    pub fn new(least_worth: f64) -> Self {
        let hashes_below =
            [MOST_WORK, MOST_WORK_HIGH_UP.0].map(|work| (work / least_worth * 2f64.powi(64)) as u64);
        Self { least_worth, hashes_below, contents: Mutex::default() }
    }

    /// Those that came since the last call. A piece that is given up and searched again yields its own twice.
    pub fn take(&self) -> Vec<Receipt> {
        std::mem::take(&mut self.contents().held)
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<'a> Cashier<'a> {
    /// `None` if the till takes nothing.
    pub fn new(till: &'a Till, tariff: impl FnOnce() -> &'a Tariff) -> Option<Self> {
        (till.hashes_below[0] > 0).then(|| Self { till, tariff: tariff(), last: (0, 0.0) })
    }

    /// What a pair would be as a receipt, if the till wants that. To factorise d would take too long, so p only
    /// bounds its largest prime factor. An audit values the receipt anew.
    #[inline(always)]
    pub fn wanted(&mut self, pair: Witness, p: u64) -> Option<Receipt> {
        let is_high_up = pair.z.unsigned_abs() >> MOST_WORK_HIGH_UP.1 >= u128::from(pair.sum.unsigned_abs());
        if pair.hash() >= self.till.hashes_below[usize::from(is_high_up)] {
            return None;
        }
        if self.last.0 != pair.sum {
            self.last = (pair.sum, self.tariff.receipt(pair, p).work);
        }
        Some(Receipt { pair, work: self.last.1 }).filter(|receipt| receipt.worth() >= self.till.least_worth)
    }

    pub fn put(&self, receipt: Receipt) {
        let mut contents = self.till.contents();
        if contents.ever < MOST_RECEIPTS {
            contents.held.push(receipt);
            contents.ever += 1;
        }
    }
}
