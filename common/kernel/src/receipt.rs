//! Receipts: the proof that a search was run. `docs/trust.md` says how a reader adds them up.
//!
//! A receipt is a pair that meets every condition of a witness but the thinning, which would tell a cheat what
//! ground to leave out. Its *work* is what it costs to find one like it, so every part of a search is owed the
//! same work for each second that it takes. Its *worth* is its work divided by its *lot*, a random share of 1.
//!
//! A witness's hash would not do for a lot. It can be inverted, and it is the same in every search, so that a cheat
//! could draw a region around the receipts of others.

use crate::witness::Definition;
use cubes_common::{Bounds, Region, Target, Witness};
use cubes_planner::RootCosts;
use sha2::{Digest, Sha256};
use siphasher::sip::SipHasher13;
use std::hash::Hasher;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// A search passes over the lots that only a receipt of more work than this, in seconds, could make up for. That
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
    /// These two are in seconds on the reference core.
    pub work: f64,
    pub worth: f64,
}

/// Values the receipts of one search.
pub(crate) struct Tariff {
    target: Target,
    region: Region,
    definition: Definition,
    /// Its key comes from the search.
    lots: SipHasher13,
    pub costs: RootCosts,
}

/// Collects the receipts of some worth from all threads of a sweep. That is one for about so much work.
///
/// The default takes none.
#[derive(Debug, Default)]
pub struct Till {
    /// The bits of a float.
    least_worth: Option<AtomicU64>,
    contents: Mutex<Contents>,
}

/// One thread's way to a till.
pub(crate) struct Cashier<'a> {
    till: &'a Till,
    tariff: &'a Tariff,
    least_worth: &'a AtomicU64,
    /// The last D, and the work of its receipts. A long sieve yields millions of candidates for one.
    last: (i64, f64),
}

#[derive(Debug, Default)]
struct Contents {
    held: Vec<Receipt>,
    ever: usize,
}

impl Tariff {
    pub fn new(target: Target, region: &Region) -> Self {
        // This text is part of the certificate's format.
        let Bounds { zmax, dmax, pmin, pmax, .. } = region.bounds();
        let [dmax, pmin, pmax] = [dmax, pmin, pmax].map(Option::unwrap_or_default);
        let digest = Sha256::digest(format!("{target} {zmax} {dmax} {pmin} {pmax} {}", region.cuts()));
        let lots = SipHasher13::new_with_key(digest.first_chunk().expect("32 bytes"));
        let (definition, costs) = (Definition::new(target, region), RootCosts::new(target, region));
        Self { target, region: *region, definition, lots, costs }
    }

    /// The pair must be a receipt, and p the largest prime factor of its d.
    pub fn receipt(&self, pair: Witness, p: u64) -> Receipt {
        let work = self.work_of_receipts(pair.sum, p);
        Receipt { pair, work, worth: work / self.lot(pair) }
    }

    #[inline(always)]
    fn lot(&self, Witness { sum, z }: Witness) -> f64 {
        let mut hasher = self.lots;
        [sum as u64, z as u64, (z >> 64) as u64].into_iter().for_each(|word| hasher.write_u64(word.to_le()));
        (hasher.finish() as f64 + 1.0) / 2f64.powi(64)
    }

    /// That of each receipt with this D.
    fn work_of_receipts(&self, sum: i64, p: u64) -> f64 {
        let (d, wanted) = (sum.unsigned_abs(), self.region.heights(sum, p));
        let terms =
            wanted.end.saturating_sub(wanted.start.max(self.definition.least_height(d))) as f64 / d as f64;
        let receipts = terms * self.local_share(sum);
        if receipts > 0.0 { self.work_of_root(sum, p, &wanted) / receipts } else { 0.0 }
    }

    /// That of one root with this D, over those of `heights` that are wanted. It counts wherever a solution can
    /// be, which starts a little below the receipts, at |z| = (d − 1)/(∛2 − 1).
    pub fn work_of_root(&self, sum: i64, p: u64, heights: &Range<u128>) -> f64 {
        let wanted = self.region.heights(sum, p);
        let wanted = wanted.start.max(u128::from(sum.unsigned_abs() - 1) * 3847 / 1000)..wanted.end;
        let part = wanted.end.min(heights.end).saturating_sub(wanted.start.max(heights.start)) as f64;
        let length = wanted.end.saturating_sub(wanted.start);
        let work = if part > 0.0 { self.costs.of(sum, p, &wanted) * part / length as f64 } else { 0.0 };
        if work > 0.0 && self.local_share(sum) > 0.0 { work } else { 0.0 }
    }

    fn local_share(&self, sum: i64) -> f64 {
        let last_prime = self.definition.last_prime(sum.unsigned_abs());
        self.costs.local_shares().of(sum * self.target.get().signum(), last_prime)
    }
}

impl Till {
    pub fn new(least_worth: f64) -> Self {
        Self { least_worth: Some(least_worth.to_bits().into()), contents: Mutex::default() }
    }

    /// Takes only receipts of this worth from now on, and as many as a new till would.
    pub fn ask(&self, least_worth: f64) {
        self.least_worth.iter().for_each(|bits| bits.store(least_worth.to_bits(), Relaxed));
        self.contents().ever = 0;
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
        till.least_worth.as_ref().map(|least_worth| Self {
            till,
            tariff: tariff(),
            least_worth,
            last: (0, 0.0),
        })
    }

    /// What a pair would be as a receipt, if the till wants that. To factorise d would take too long, so p only
    /// bounds its largest prime factor. An audit values the receipt anew.
    #[inline(always)]
    pub fn wanted(&mut self, pair: Witness, p: u64) -> Option<Receipt> {
        let is_high_up = pair.z.unsigned_abs() >> MOST_WORK_HIGH_UP.1 >= u128::from(pair.sum.unsigned_abs());
        let (lot, least_worth) = (self.tariff.lot(pair), f64::from_bits(self.least_worth.load(Relaxed)));
        let least_work = least_worth * lot;
        if least_work > if is_high_up { MOST_WORK_HIGH_UP.0 } else { MOST_WORK } {
            return None;
        }
        if self.last.0 != pair.sum {
            self.last = (pair.sum, self.tariff.work_of_receipts(pair.sum, p));
        }
        let work = self.last.1;
        Some(Receipt { pair, work, worth: work / lot }).filter(|receipt| receipt.worth >= least_worth)
    }

    pub fn put(&self, receipt: Receipt) {
        let mut contents = self.till.contents();
        if contents.ever < MOST_RECEIPTS {
            contents.held.push(receipt);
            contents.ever += 1;
        }
    }
}
