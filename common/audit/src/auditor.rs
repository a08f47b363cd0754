//! Checks the claim that a region was searched, from a ledger and its solutions alone.
//!
//! `campaign audit` feeds the [`Auditor`] from the database, and `cubes verify` from files. It reads each
//! line once, and what it holds grows only with the gaps between them.
//!
//! | Module | Checks |
//! |---|---|
//! | `coverage` | that the intervals tile the region |
//! | `solutions` | that each solution is true, and that its interval found it |
//! | `kept` | the witnesses that intervals name |
//! | `predictions` | the counts of primes, roots and witnesses |
//! | `sample` | random intervals and pieces, by doing them again |

use crate::coverage::Coverage;
use crate::faults::{Faults, NOTHING_TO_CLAIM};
use crate::kept::Kept;
use crate::ledger::{self, Hashes, Row};
use crate::predictions::{self, Bands};
use crate::sample::Sample;
use crate::solutions::Solutions;
use crate::{Effort, claim};
use cubes_common::{Position, Region, Tally, Target};
use cubes_messages::v1;
use cubes_reference::Reference;
use std::collections::BTreeSet;

pub struct Auditor {
    target: Target,
    region: Region,
    lines: u64,
    intervals: u64,
    unwitnessed: u64,
    tally: Tally,
    kernel_versions: BTreeSet<u32>,
    hashes: Hashes,
    coverage: Coverage,
    solutions: Solutions,
    kept: Kept,
    bands: Bands,
    sample: Sample,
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
            lines: 0,
            intervals: 0,
            unwitnessed: 0,
            tally: Tally::default(),
            kernel_versions: BTreeSet::new(),
            hashes: Hashes::default(),
            coverage: Coverage::new(region.interval(), partial),
            solutions: Solutions::new(target, &region, solutions, &mut faults),
            kept: Kept::new(Reference::new(target, region)),
            bands: Bands::new(region.interval()),
            sample: Sample::default(),
            faults,
        }
    }

    /// Takes the next line of the ledger.
    pub fn read(&mut self, line: &str) {
        self.lines += 1;
        // An editor can add a blank line, and that is no change.
        if self.lines > 1 && line.trim().is_empty() {
            return;
        }
        self.hashes.add(line);
        let read = match self.lines {
            1 => ledger::check_header(line, self.target, &self.region),
            _ if line.starts_with('#') => Ok(()),
            _ => line.parse().and_then(|row| self.check(row)),
        };
        if let Err(error) = read {
            self.faults.add(format_args!("line {} of the ledger: {error}", self.lines));
        }
    }

    fn check(&mut self, row: Row) -> Result<(), cubes_messages::Invalid> {
        // The sum must keep to the limits of one tally, or a forged ledger could make it overflow.
        let mut tally = self.tally;
        tally += row.tally;
        v1::Tally::check(Some(&tally.into()))?;
        (self.tally, self.intervals) = (tally, self.intervals + 1);
        self.unwitnessed += u64::from(row.tally.witnesses.partial);
        self.kernel_versions.insert(row.kernel_version);
        if self.coverage.add(&row, &mut self.faults) {
            predictions::compare_primes(&row, &self.region, &mut self.faults);
            self.solutions.check(&row, &mut self.faults);
            self.kept.check(&row, &mut self.faults);
            self.bands.add(&row);
            self.sample.add(row);
        }
        Ok(())
    }

    pub fn finish(self, effort: Effort) -> Findings {
        let Self { target, region, mut faults, mut sample, .. } = self;
        let stretches = self.coverage.finish(&mut faults);
        if !stretches.iter().any(|stretch| claim::holds_a_whole_p(&stretch.interval)) {
            faults.add(NOTHING_TO_CLAIM);
        }
        let whole = stretches
            .first()
            .filter(|stretch| stretch.interval == region.interval() && stretch.has_todays_counts(&region));
        let mut evidence = v1::Evidence {
            unwitnessed: self.unwitnessed,
            kept_checked: self.kept.finish(&mut faults),
            witnesses: self.bands.compare(target, &region, &mut faults),
            roots: whole
                .and_then(|all| predictions::compare_roots(target, &region, all.tally.roots, &mut faults)),
            ..Default::default()
        };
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
            ..Default::default()
        };
        Findings { audit, proved: faults.proved }
    }
}
