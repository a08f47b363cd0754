//! The certificate: an audit's claim, with what a stranger needs to check it.
//!
//! To verify one is to audit again, make a second certificate, and see that the two say the same.

use crate::claim::Claim;
use crate::ledger::{self, Row};
use crate::{Auditor, Effort};
use cubes_common::{Region, Solution};
use cubes_messages::{Invalid, v1};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::io;

const VERSION: u64 = 2;
/// Version 1 had these words for every region.
const CLAIM_OF_VERSION_1: &str = "These are all the integer solutions of x^3 + y^3 + z^3 = k with |x| >= |y| >= |z| \
                                  in the region, apart from any in which two of the cubes cancel.";

/// `docs/trust.md` describes the fields.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Certificate {
    r#type: String,
    version: u64,
    campaign: String,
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
        let listed = |solutions: &[Solution]| solutions.iter().map(v1::Solution::from).collect();
        Ok(Self {
            r#type: "audit".into(),
            version: VERSION,
            campaign: campaign.name,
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
        })
    }

    /// Whether an object is meant as a certificate. One edit cannot make it pass for a list of solutions.
    pub fn resembles(json: &Value) -> bool {
        json["type"] == "audit" || ["claim", "ledger_sha256"].iter().any(|field| json.get(field).is_some())
    }

    pub fn read(json: Value) -> Result<Self, CertificateError> {
        match json["version"].as_u64() {
            Some(1..=VERSION) => serde_json::from_value(json).map_err(damaged),
            Some(newer @ 1..) => Err(CertificateError::Newer(newer)),
            _ => Err(damaged(Invalid::new("version", "must be a whole number from 1 on"))),
        }
    }

    /// Returns the second certificate, whose faults include each way in which this one differs from it.
    ///
    /// Without a ledger, the certificate's own stretches stand in for one.
    pub fn verify(
        &self,
        ledger: Option<impl Iterator<Item = io::Result<String>>>,
        effort: Effort,
    ) -> Result<Self, CertificateError> {
        if !self.passed || !self.faults.is_empty() {
            let faults =
                [&["the certificate records an audit that failed".into()], &self.faults[..]].concat();
            return Ok(Self { faults, ..Self::default() });
        }
        let (target, region) = v1::Search::check(Some(&self.search)).map_err(damaged)?;
        let stored = [&self.solutions[..], &self.other_solutions].concat();
        let mut auditor = Auditor::new(target, region, &stored, self.version > 1 && !self.complete);
        let has_ledger = ledger.is_some();
        match ledger {
            Some(mut lines) => lines.try_for_each(|line| line.map(|line| auditor.read(&line)))?,
            None => self.own_ledger(&region)?.iter().for_each(|line| auditor.read(line)),
        }
        let campaign = Some(v1::Campaign { search: Some(self.search.clone()), ..Default::default() });
        let audit = v1::Audit { campaign, ..auditor.finish(effort).audit };
        let found = stored.iter().filter_map(|solution| solution.check(target).ok()).collect();
        let mut again = Self::new(audit, found).map_err(damaged)?;
        again.faults.extend(self.differences(&again, has_ledger));
        again.passed = again.faults.is_empty();
        Ok(again)
    }

    fn own_ledger(&self, region: &Region) -> Result<Vec<String>, CertificateError> {
        let header = ledger::header(&self.search).into_iter();
        if self.version > 1 {
            return Ok(header.chain(self.stretches.iter().cloned()).collect());
        }
        let whole = Row {
            interval: region.interval(),
            tally: v1::Tally::check(Some(&self.tally)).map_err(damaged)?,
            kernel_version: if let [only] = self.kernel_versions[..] { only } else { 0 },
            found: self.solutions.len() as u64,
            host: None,
        };
        Ok(header.chain([whole.to_string()]).collect())
    }

    fn differences(&self, again: &Self, has_ledger: bool) -> Vec<String> {
        let (ours, mut theirs, is_new) = (json!(self), json!(again), self.version > 1);
        if !is_new {
            theirs["claim"] = CLAIM_OF_VERSION_1.into();
        }
        // A partial certificate's stretches leave the crumbs out, and its tally does not.
        let has_tally = has_ledger || again.complete;
        let groups: [(&[&str], bool); 6] = [
            (&["claim", "solutions"], again.passed),
            (&["claim_latex", "complete", "other_solutions", "stretches"], again.passed && is_new),
            (&["primes", "roots", "digest"], has_tally),
            (&["witnesses", "witness_hash", "kept", "witnessed"], has_tally && is_new),
            (&["intervals", "kernel_versions", "ledger_sha256"], has_ledger),
            (&["ledger_file_sha256"], has_ledger && is_new),
        ];
        let compared =
            groups.into_iter().filter(|(_, is_compared)| *is_compared).flat_map(|(fields, _)| fields);
        let difference = |field: &&str| match &theirs[field] {
            value if *value == ours[field] => None,
            Value::Array(_) => Some(format!("the certificate's list of {field} is not borne out")),
            value => Some(format!("the certificate's {field} should be {value}")),
        };
        compared.filter_map(difference).collect()
    }
}

fn damaged(cause: impl ToString) -> CertificateError {
    CertificateError::Damaged(cause.to_string())
}
