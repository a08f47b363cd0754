//! To verify a certificate is to audit again, make a second one, and see that the two say the same.

use super::{Certificate, CertificateError, check_seal, damaged};
use crate::faults::excerpt;
use crate::ledger::{self, Hashes, Row};
use crate::ledger_file::{LedgerFile, Line, MOST_ROWS};
use crate::{Auditor, Effort};
use cubes_common::{Region, Target, Witnesses, limits};
use cubes_messages::v1;
use serde_json::{Value, json};
use std::io;

/// Version 1 had these words for every region.
const CLAIM_OF_VERSION_1: &str = "These are all the integer solutions of x^3 + y^3 + z^3 = k with |x| >= |y| >= |z| \
                                  in the region, apart from any in which two of the cubes cancel.";
/// Another version of cubes may put the work of some ground at so many times more or less.
const WORK_DRIFT: f64 = 100.0;
/// The ledger of another search is read only to see by its hash whether it is the certificate that was changed.
const ROWS_TO_RECOGNISE: u64 = 1_000_000;

/// What reading a ledger showed.
enum Reading {
    /// With the hash that its lines have if no white space is taken off. A host's name can end in some.
    Whole {
        file_sha256: String,
    },
    Fault(String),
}

impl Certificate {
    /// Returns the second certificate, whose faults include each way in which this one differs from it.
    ///
    /// Without a ledger, the certificate's own stretches stand in for one.
    pub fn verify(
        &self,
        ledger: Option<impl Iterator<Item = io::Result<String>>>,
        effort: Effort,
    ) -> Result<Self, CertificateError> {
        let mut ledger = ledger.map(LedgerFile::new);
        let again = self.verify_next(ledger.as_mut(), effort)?;
        let spare = ledger.filter(|_| again.passed).map_or(Ok(None), LedgerFile::finish)?;
        Ok(spare.map_or(again, |fault| Self::failing(vec![fault])))
    }

    /// The same, with the next stage of a ledger file.
    pub(crate) fn verify_next(
        &self,
        ledger: Option<&mut LedgerFile<impl Iterator<Item = io::Result<String>>>>,
        effort: Effort,
    ) -> Result<Self, CertificateError> {
        if !self.passed || !self.faults.is_empty() {
            let recorded = self.faults.iter().take(crate::FAULTS_LISTED).map(|fault| excerpt(fault));
            let heading = "the certificate records an audit that failed".into();
            return Ok(Self::failing([heading].into_iter().chain(recorded).collect()));
        }
        if self.intervals > MOST_ROWS || self.receipts.len() > limits::RECEIPTS {
            let receipts = limits::RECEIPTS;
            return Err(damaged(format!(
                "it may have at most {MOST_ROWS} intervals and {receipts} receipts"
            )));
        }
        let (target, region) = v1::Search::check(Some(&self.search)).map_err(damaged)?;
        let stored = [&self.solutions[..], &self.other_solutions].concat();
        let mut auditor = Auditor::new(target, region, &stored, self.version > 1 && !self.complete);
        let file_sha256 = match ledger
            .map(|ledger| self.read_ledger(ledger, (target, region), &mut auditor))
            .transpose()?
        {
            Some(Reading::Whole { file_sha256 }) => Some(file_sha256),
            Some(Reading::Fault(fault)) => return Ok(Self::failing(vec![fault])),
            None => {
                self.own_ledger(&region)?.iter().for_each(|line| auditor.read_stretch(line));
                None
            }
        };
        let false_receipt = auditor.take_receipts(&self.receipts);

        let (name, search) = (self.campaign.clone(), Some(self.search.clone()));
        let campaign = Some(v1::Campaign { name, search, ..Default::default() });
        let (by, audited_at) = (self.by.clone(), self.audited_at.clone());
        let audit = v1::Audit { campaign, by, audited_at, ..auditor.finish(effort).audit };
        let found = stored.iter().filter_map(|solution| solution.check(target).ok()).collect();
        let mut again = Self::worded_as(self.version, audit, found).map_err(damaged)?;
        if file_sha256.as_ref() == Some(&self.ledger_file_sha256) {
            again.ledger_file_sha256.clone_from(&self.ledger_file_sha256);
        }
        let has_ledger = file_sha256.is_some();
        let mut faults = self.differences(&again, has_ledger);
        faults.extend(
            false_receipt
                .map(|text| format!("{:?} is no receipt of the ground that is claimed", excerpt(text))),
        );
        faults.extend(self.false_evidence(&again, has_ledger).filter(|_| again.passed));
        if self.version > 2 {
            faults.extend(check_seal(&self.seal, &self.sealed(), "account of its own audit"));
        }
        again.faults.extend(faults);
        if has_ledger && again.ledger_sha256 != self.ledger_sha256 {
            let cause = "this is not the ledger that the certificate was made from: it is that of another audit, \
                         or is cut short, or one of the two was changed";
            again.faults.insert(0, cause.into());
        }
        again.passed = again.faults.is_empty();
        Ok(again)
    }

    fn failing(faults: Vec<String>) -> Self {
        Self { faults, ..Self::default() }
    }

    /// A ledger is read only as far as the certificate says that it goes, or until it has faults enough.
    fn read_ledger(
        &self,
        ledger: &mut LedgerFile<impl Iterator<Item = io::Result<String>>>,
        search: (Target, Region),
        auditor: &mut Auditor,
    ) -> io::Result<Reading> {
        let is_first = ledger.is_unread();
        let Some((header, (k, region))) = ledger.next_header()? else {
            let cause = if is_first { "it is empty" } else { "it has fewer stages than the certificate" };
            return Err(io::Error::other(cause));
        };
        let (is_ours, mut hashes, mut rows) = ((k, region) == search, Hashes::default(), 0);
        let (mut next, most_rows) =
            (Some(header), if is_ours { self.intervals } else { self.intervals.min(ROWS_TO_RECOGNISE) });
        while let Some(Line { number, text }) =
            next.filter(|_| rows <= most_rows && !auditor.has_seen_enough())
        {
            hashes.add(&text);
            rows += u64::from(ledger::is_row(text.trim()));
            if is_ours {
                auditor.read_at(number, text.trim());
            }
            next = ledger.next_of_stage()?;
        }
        let ([rows_sha256, file_sha256], other) =
            (hashes.finish(), format!("another search, -k {k} {}", region.brief()));
        match is_ours {
            true => Ok(Reading::Whole { file_sha256 }),
            false if rows_sha256 == self.ledger_sha256 => {
                Ok(Reading::Fault(format!("the certificate was made from this ledger, which is of {other}")))
            }
            false => Err(io::Error::other(format!("it belongs to another campaign or stage, with {other}"))),
        }
    }

    fn own_ledger(&self, region: &Region) -> Result<Vec<String>, CertificateError> {
        if self.version > 1 {
            return Ok(self.stretches.clone());
        }
        let whole = Row {
            interval: region.interval(),
            tally: v1::Tally::check(Some(&self.tally)).map_err(damaged)?,
            kernel_version: if let [only] = self.kernel_versions[..] { only } else { 0 },
            found: self.solutions.len() as u64,
            host: None,
        };
        Ok(vec![whole.to_string()])
    }

    fn differences(&self, again: &Self, has_ledger: bool) -> Vec<String> {
        let (claimed, mut checked, absent) = (json!(self), json!(again), json!(Self::default()));
        if self.version == 1 {
            checked["claim"] = CLAIM_OF_VERSION_1.into();
        }
        // A partial certificate's stretches leave the crumbs out, and its tally does not.
        let has_tally = has_ledger || again.complete;
        // The fields, the version from which a certificate must have them, and whether they can be compared.
        let groups: [(&[&str], u64, bool); 6] = [
            (&["claim", "solutions"], 1, again.passed),
            (&["claim_latex", "complete", "rest", "other_solutions", "stretches"], 2, again.passed),
            (&["primes", "roots", "digest"], 1, has_tally),
            (&["witnesses", "witness_hash", "kept", "witnessed"], 2, has_tally),
            (&["intervals", "kernel_versions", "ledger_sha256"], 1, has_ledger),
            (&["ledger_file_sha256"], 2, has_ledger),
        ];
        let compared = groups.into_iter().filter(|&(.., compares)| compares);
        let compared =
            compared.flat_map(|(fields, since, _)| fields.iter().map(move |&field| (field, since)));
        let difference = |(field, since): (&str, u64)| match &checked[field] {
            value if *value == claimed[field] || self.version < since && claimed[field] == absent[field] => {
                None
            }
            Value::Array(_) => Some(format!("the certificate's list of {field} is not borne out")),
            value => Some(format!("the certificate's {field} should be {value}")),
        };
        compared.filter_map(difference).collect()
    }

    /// How hard the author looked is the author's word. It must be possible, and true where it can be worked out.
    fn false_evidence(&self, again: &Self, has_ledger: bool) -> Option<String> {
        let (claimed, checked) = (&self.evidence, &again.evidence);
        // An audit that valued no work also counted the witnesses outside its claim.
        let has_same_bands = !again.is_partly_unwitnessed() && (self.complete || claimed.work.is_some());
        // No count shows a loss of less than five of its own deviations. Roots vary less, but by a fixed bound.
        let of_witnesses = |checked: &v1::Comparison| 5.0 / checked.expected.sqrt();
        let of_roots = |checked: &v1::Comparison| checked.detectable_loss / 3.0;
        let is_near =
            |work: f64| checked.work.is_some_and(|own| (own / WORK_DRIFT..=own * WORK_DRIFT).contains(&work));
        let has_counts = has_ledger && self.version > 1;
        let checks = [
            ("cross_checked", self.cross_checked <= self.intervals),
            ("recounted", self.recounted <= self.intervals),
            ("evidence.searched_again", claimed.searched_again <= self.intervals),
            ("evidence.piece_witnesses", claimed.pieces > 0 || claimed.piece_witnesses == 0),
            ("evidence.unwitnessed", !has_counts || claimed.unwitnessed == checked.unwitnessed),
            ("evidence.unwitnessed", self.version == 1 || (claimed.unwitnessed == 0) == self.tally.witnessed),
            ("evidence.kept_checked", !has_counts || claimed.kept_checked == checked.kept_checked),
            ("evidence.kept_checked", claimed.kept_checked <= self.intervals * Witnesses::KEPT as u64),
            ("evidence.roots", agree(&claimed.roots, &checked.roots, of_roots)),
            (
                "evidence.witnesses",
                !has_same_bands || agree(&claimed.witnesses, &checked.witnesses, of_witnesses),
            ),
            ("evidence.work", claimed.work.is_none_or(is_near)),
        ];
        let (field, _) = checks.into_iter().find(|&(_, holds)| !holds)?;
        Some(format!("the certificate's {field} is not borne out"))
    }
}

/// Whether an author's comparison is as the reader's own, as far as another version's may differ.
fn agree(
    claimed: &Option<v1::Comparison>,
    checked: &Option<v1::Comparison>,
    least_loss: fn(&v1::Comparison) -> f64,
) -> bool {
    let Some((claimed, checked)) = claimed.as_ref().zip(checked.as_ref()) else { return claimed.is_none() };
    let loss = checked.detectable_loss;
    claimed.counted == checked.counted
        && (loss == 1.0 || (claimed.expected - checked.expected).abs() <= loss * checked.expected)
        && claimed.detectable_loss >= least_loss(checked).min(1.0)
}
