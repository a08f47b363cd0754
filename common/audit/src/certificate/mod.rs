//! The certificate: an audit's claim, with what a stranger needs to check it.

mod own;
mod verifying;

pub use own::OwnWork;

use crate::claim::Claim;
use crate::ledger::Row;
use cubes_common::{Region, Solution, limits};
use cubes_kernel::Measure;
use cubes_messages::{Invalid, v1};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use sha2::{Digest, Sha256};
use std::io;

const VERSION: u64 = 3;

/// `docs/formats.md` describes the fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Certificate {
    r#type: String,
    version: u64,
    campaign: String,
    #[serde(skip_serializing_if = "String::is_empty")]
    by: String,
    pub passed: bool,
    pub claim: Option<String>,
    claim_latex: Option<String>,
    pub faults: Vec<String>,
    pub complete: bool,
    pub rest: Vec<String>,
    #[serde(flatten)]
    search: v1::Search,
    pub solutions: Vec<v1::Solution>,
    pub other_solutions: Vec<v1::Solution>,
    #[serde(flatten)]
    tally: v1::Tally,
    pub intervals: u64,
    pub recounted: u64,
    cross_checked: u64,
    mismatches: u64,
    core_hours: f64,
    kernel_versions: Vec<u32>,
    pub evidence: v1::Evidence,
    stretches: Vec<String>,
    ledger_sha256: String,
    ledger_file_sha256: String,
    audited_at: String,
    cubes_version: String,
    seal: String,
    receipts: Vec<String>,
    /// These are an audit's own findings, which no file may supply.
    #[serde(skip)]
    claimed: Vec<Region>,
    #[serde(skip)]
    share_shown: f64,
    #[serde(skip)]
    enough_receipts: usize,
}

#[derive(Debug, thiserror::Error)]
pub enum CertificateError {
    #[error("the certificate has version {0}, so a newer cubes wrote it: upgrade cubes")]
    Newer(u64),
    #[error("cannot read the ledger: {0}")]
    Ledger(#[from] io::Error),
    #[error("the certificate is damaged: {0}")]
    Damaged(String),
}

impl Certificate {
    /// `found` is every solution that the campaign has stored.
    pub fn new(audit: v1::Audit, found: Vec<Solution>) -> Result<Self, Invalid> {
        Self::worded_as(VERSION, audit, found)
    }

    /// With the words that a version has for the claim.
    fn worded_as(version: u64, audit: v1::Audit, found: Vec<Solution>) -> Result<Self, Invalid> {
        let campaign = audit.campaign.unwrap_or_default();
        let (target, region) = v1::Search::check(campaign.search.as_ref())?;
        let stretches: Vec<Row> =
            audit.stretches.iter().map(|line| line.parse()).collect::<Result<_, _>>()?;
        let passed = audit.faults.is_empty();
        if passed && stretches.is_empty() {
            return Err(Invalid::new("coordinator", "is too old for this certificate: upgrade it"));
        }
        let claim =
            passed.then(|| Claim::new(target, region, stretches.iter().map(|row| &row.interval), &found));
        let claim = if version < 3 { claim.map(Claim::without_levels) } else { claim };
        let listed = |solutions: &[Solution]| solutions.iter().map(v1::Solution::from).collect();
        let mut certificate = Self {
            r#type: "audit".into(),
            version: VERSION,
            campaign: campaign.name,
            by: audit.by,
            passed,
            claim: claim.as_ref().map(Claim::text),
            claim_latex: claim.as_ref().map(Claim::latex),
            faults: audit.faults,
            complete: claim.as_ref().is_some_and(Claim::is_complete),
            rest: claim.as_ref().map(Claim::rest).unwrap_or_default(),
            search: v1::Search::new(target, &region),
            solutions: listed(claim.as_ref().map_or(&found, |claim| &claim.solutions)),
            other_solutions: listed(claim.as_ref().map_or(&[], |claim| &claim.other_solutions)),
            tally: audit.tally.unwrap_or_default(),
            intervals: audit.intervals,
            recounted: audit.recounted,
            cross_checked: campaign.cross_checked,
            mismatches: campaign.mismatches,
            core_hours: campaign.core_hours,
            kernel_versions: audit.kernel_versions,
            evidence: audit.evidence.unwrap_or_default(),
            stretches: audit.stretches,
            ledger_sha256: audit.ledger_sha256,
            ledger_file_sha256: audit.ledger_file_sha256,
            audited_at: audit.audited_at,
            cubes_version: env!("CARGO_PKG_VERSION").into(),
            seal: String::new(),
            receipts: audit.receipts,
            claimed: claim.as_ref().map(Claim::regions).unwrap_or_default(),
            share_shown: audit.share_shown,
            enough_receipts: audit.enough_receipts as usize,
        };
        certificate.seal = seal(&certificate.sealed());
        Ok(certificate)
    }

    /// Whether an object is meant as a certificate. One edit cannot make it pass for a list of solutions.
    pub fn resembles(json: &Value) -> bool {
        json["type"] == "audit" || ["claim", "ledger_sha256"].iter().any(|field| json.get(field).is_some())
    }

    pub fn read(json: Value) -> Result<Self, CertificateError> {
        match json["version"].as_u64() {
            Some(1..=VERSION) => match serde_json::from_value::<Self>(json).map_err(damaged)? {
                read if [&read.campaign, &read.by]
                    .iter()
                    .any(|name| name.chars().count() > limits::LABEL_CHARS) =>
                {
                    Err(damaged("its name is too long"))
                }
                read => Ok(read),
            },
            Some(newer @ 1..) => Err(CertificateError::Newer(newer)),
            _ => Err(damaged(Invalid::new("version", "must be a whole number from 1 on"))),
        }
    }

    /// That of its stage.
    pub fn name(&self) -> &str {
        &self.campaign
    }

    /// Who searched it, by the author's word: the name of a hunt's `--as`, or else that of its campaign.
    pub fn by(&self) -> &str {
        match self.by.as_str() {
            "" => self.campaign.split('/').next().unwrap_or_default(),
            by => by,
        }
    }

    pub fn audited_at(&self) -> &str {
        &self.audited_at
    }

    /// The parts of its region that this program's own audit found to be searched.
    pub fn claimed(&self) -> &[Region] {
        &self.claimed
    }

    pub fn k(&self) -> i64 {
        self.search.k
    }

    /// `None` if the certificate is damaged.
    pub fn region(&self) -> Option<Region> {
        v1::Search::check(Some(&self.search)).ok().map(|(_, region)| region)
    }

    /// That of searching its stretches again, or all its region if it has none.
    pub(crate) fn cost(&self) -> f64 {
        let Ok((target, region)) = v1::Search::check(Some(&self.search)) else { return 0.0 };
        let (cost, whole) = (Measure::cost(target, &region), region.interval());
        let within =
            self.rows().map(|row| row.interval).filter(|at| whole.start <= at.start && at.end <= whole.end);
        within.map(|stretch| cost.of(&stretch)).reduce(|a, b| a + b).unwrap_or_else(|| cost.of(&whole))
    }

    pub(crate) fn is_partly_unwitnessed(&self) -> bool {
        self.rows().any(|row| row.tally.witnesses.partial)
    }

    /// The least share of its work that was done, by this program's own audit.
    pub fn share_shown(&self) -> f64 {
        if self.evidence.is_all_searched_again { 1.0 } else { self.share_shown }
    }

    pub(crate) fn receipts(&self) -> usize {
        self.receipts.len()
    }

    /// Keeps only the receipts that its verdict needs, or none if there is no room for those.
    pub(crate) fn economise(&mut self, room: &mut usize) {
        match room.checked_sub(self.enough_receipts) {
            Some(left) => *room = left,
            None => (self.enough_receipts, self.share_shown) = (0, 0.0),
        }
        self.receipts.truncate(self.enough_receipts);
    }

    fn rows(&self) -> impl Iterator<Item = Row> {
        self.stretches.iter().take(crate::coverage::MOST_STRETCHES).filter_map(|line| line.parse().ok())
    }

    /// What a reader cannot work out again, or only with the ledger. This list is part of version 3.
    fn sealed(&self) -> Value {
        let v1::Evidence { roots, witnesses, work, .. } = &self.evidence;
        let v1::Evidence { unwitnessed, kept_checked, searched_again, pieces, piece_witnesses, .. } =
            self.evidence;
        let compared = [roots, witnesses].map(|c| {
            c.as_ref().map(|c| json!([c.counted, c.expected.to_bits(), c.detectable_loss.to_bits()]))
        });
        json!([
            [self.intervals, self.recounted, self.cross_checked, self.mismatches, self.core_hours.to_bits()],
            [unwitnessed, kept_checked, searched_again, pieces, piece_witnesses],
            [self.evidence.is_all_searched_again],
            [work.map(f64::to_bits)],
            compared,
            self.kernel_versions,
        ])
    }
}

/// A seal is a checksum, and no signature. It shows that the author's word was edited since, and no verdict rests
/// on that word.
pub(crate) fn seal(sealed: &Value) -> String {
    hex::encode(Sha256::digest(sealed.to_string()))
}

/// The fault, if there is one.
pub(crate) fn check_seal(given: &str, sealed: &Value, what: &str) -> Option<String> {
    (given != seal(sealed))
        .then(|| format!("the certificate's {what} was changed: it does not match the seal"))
}

pub(crate) fn damaged(cause: impl ToString) -> CertificateError {
    CertificateError::Damaged(crate::faults::excerpt(&cause.to_string()))
}
