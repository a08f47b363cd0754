//! Checks the claim that a region was searched, from a ledger, its solutions and its receipts alone.
//!
//! `campaign audit` feeds the [`Auditor`] from the database, and `cubes verify` from files. It reads each
//! line once, in bounded memory. A ledger's author may lie, so the ground decides what is checked: a row's labels
//! can turn no check off without a doubt or a fault, and bands and samples go by what its interval costs.
//!
//! | Module | Checks |
//! |---|---|
//! | `coverage` | that the intervals tile the region |
//! | `solutions` | that each solution is true, and that its interval found it |
//! | `kept` | the witnesses that intervals name |
//! | `predictions` | the counts of primes, roots and witnesses |
//! | `sample` | random intervals and pieces, by doing them again |
//! | `proof` | how much of the work the receipts show |

use crate::coverage::{Coverage, Stretch};
use crate::faults::{Faults, NOTHING_TO_CLAIM};
use crate::kept::Kept;
use crate::ledger::{self, Hashes, Row};
use crate::predictions::{self, Bands};
use crate::proof::Receipts;
use crate::sample::Sample;
use crate::solutions::Solutions;
use crate::{Effort, FAULTS_LISTED, claim};
use cubes_common::{Position, Region, Tally, Target};
use cubes_kernel::Measure;
use cubes_messages::{Invalid, v1};
use cubes_reference::Reference;
use std::collections::BTreeSet;

/// No ledger is the work of more versions of the kernel.
const MOST_VERSIONS: usize = 100;

pub struct Auditor {
    target: Target,
    region: Region,
    cost: Measure,
    reference: Reference,
    intervals: u64,
    unwitnessed: u64,
    tally: Tally,
    kernel_versions: BTreeSet<u32>,
    lines: u64,
    hashes: Hashes,
    coverage: Coverage,
    solutions: Solutions,
    kept: Kept,
    receipts: Receipts,
    faults: Faults,
}

#[non_exhaustive]
pub struct Findings {
    pub audit: v1::Audit,
    /// The faults that only a random sample showed, each with the start of its interval. The next audit would
    /// draw another sample, so a store has to remember them.
    pub proved: Vec<(Position, String)>,
}

impl Auditor {
    /// With `partial`, it checks what is covered, and a gap is no fault.
    pub fn new(target: Target, region: Region, solutions: &[v1::Solution], partial: bool) -> Self {
        let mut faults = Faults::default();
        Self {
            target,
            region,
            cost: Measure::cost(target, &region),
            reference: Reference::new(target, region),
            intervals: 0,
            unwitnessed: 0,
            tally: Tally::default(),
            kernel_versions: BTreeSet::new(),
            lines: 0,
            hashes: Hashes::default(),
            coverage: Coverage::new(region.interval(), partial),
            solutions: Solutions::new(target, &region, solutions, &mut faults),
            kept: Kept::default(),
            receipts: Receipts::new(target, &region),
            faults,
        }
    }

    /// Takes the next line of a ledger, whose header must be that of this search.
    pub fn read(&mut self, line: &str) {
        self.read_at(self.lines + 1, line);
    }

    /// The same, where the file has other lines between.
    pub(crate) fn read_at(&mut self, number: u64, line: &str) {
        self.lines = number;
        self.hashes.add(line);
        if ledger::is_row(line)
            && let Err(error) = line.parse().and_then(|row| self.check(row, false))
        {
            self.faults.add(format_args!("line {number} of the ledger: {error}"));
        }
    }

    /// Takes the next of a certificate's stretches, which stand in for a ledger.
    pub(crate) fn read_stretch(&mut self, line: &str) {
        if let Err(error) = line.parse().and_then(|row| self.check(row, true)) {
            self.faults.add(format_args!("a stretch of the certificate: {error}"));
        }
    }

    /// Takes receipts, each as `D:z` and the best first, once the ledger is read. It stops when it has enough.
    ///
    /// Returns the first that is no receipt of the ground that is claimed.
    pub fn take_receipts<'a>(&mut self, texts: &'a [String]) -> Option<&'a str> {
        let (ground, mut first_false) = (claim::ground(self.coverage.claimed()), None);
        let locate = |text: &'a String| {
            let located =
                text.parse().ok().and_then(|pair| Some((pair, self.reference.locate_receipt(pair)?)));
            let claimed = located.filter(|(_, position)| ground.iter().any(|part| part.contains(position)));
            first_false = first_false.or(claimed.is_none().then_some(text.as_str()));
            claimed
        };
        for (pair, position) in texts.iter().filter_map(locate).take(Receipts::WORTH_A_LOOK) {
            self.receipts.add(pair, position.p());
        }
        first_false
    }

    /// Whether further lines could add nothing to its faults.
    pub(crate) fn has_seen_enough(&self) -> bool {
        self.faults.listed.len() >= FAULTS_LISTED
    }

    fn check(&mut self, row: Row, is_joined: bool) -> Result<(), Invalid> {
        // The sum must keep to the limits of one tally, or a forged ledger could make it overflow.
        let mut tally = self.tally;
        tally += row.tally;
        v1::Tally::check(Some(&tally.into()))?;
        if self.kernel_versions.len() == MOST_VERSIONS && !self.kernel_versions.contains(&row.kernel_version)
        {
            return Err(Invalid::new("kernel_version", format!("is one of more than {MOST_VERSIONS}")));
        }
        (self.tally, self.intervals) = (tally, self.intervals + 1);
        self.unwitnessed += u64::from(row.tally.witnesses.partial);
        self.kernel_versions.insert(row.kernel_version);
        let faults = &mut self.faults;
        let Some(Stretch { bands, sample, .. }) = self.coverage.add(&row, faults) else { return Ok(()) };
        row.false_label(&self.region, is_joined).into_iter().for_each(|fault| faults.add_to(&row, fault));
        predictions::compare_primes(&row, &self.region, faults);
        self.solutions.check(&row, faults);
        self.kept.check(&row, &self.reference, faults);
        let cost = self.cost.of(&row.interval);
        bands.add(&row, cost);
        sample.add(row, cost);
        Ok(())
    }

    pub fn finish(self, effort: Effort) -> Findings {
        let Self { target, region, mut faults, .. } = self;
        let (mut stretches, mut bands, mut sample) =
            (Vec::new(), Bands::new(&region.interval()), Sample::default());
        for stretch in self.coverage.finish(&mut faults) {
            bands.merge(stretch.bands);
            sample.merge(stretch.sample);
            stretches.push(stretch.row);
        }
        let ground = claim::ground(stretches.iter().map(|stretch| &stretch.interval));
        if ground.is_empty() {
            faults.add(NOTHING_TO_CLAIM);
        }
        let whole = stretches
            .first()
            .filter(|stretch| stretch.interval == region.interval() && stretch.has_todays_counts(&region));
        let proof = self.receipts.finish(&ground);
        let mut evidence = v1::Evidence {
            unwitnessed: self.unwitnessed,
            kept_checked: self.kept.finish(&mut faults),
            witnesses: bands.compare(target, &region, &mut faults),
            roots: whole
                .and_then(|all| predictions::compare_roots(target, &region, all.tally.roots, &mut faults)),
            work: proof.work,
            ..Default::default()
        };
        let sample = sample.draw();
        let recounted = sample.recount(&region, effort, &mut faults);
        sample.search_again((target, region), effort.search_seconds, &mut evidence, &mut faults);

        let [ledger_sha256, ledger_file_sha256] = self.hashes.finish();
        let audit = v1::Audit {
            faults: faults.listed,
            intervals: self.intervals,
            recounted,
            tally: Some(self.tally.into()),
            kernel_versions: self.kernel_versions.into_iter().collect(),
            ledger_sha256,
            ledger_file_sha256,
            stretches: stretches.iter().map(Row::to_string).collect(),
            evidence: Some(evidence),
            receipts: proof.receipts.iter().map(|receipt| receipt.pair.to_string()).collect(),
            share_shown: proof.share_shown,
            enough_receipts: proof.enough as u32,
            ..Default::default()
        };
        Findings { audit, proved: faults.proved }
    }
}
