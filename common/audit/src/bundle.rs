//! The certificates of several stages in one file. Their ledgers follow one another in another.
//!
//! A bundle claims what its certificates claim, and nothing of its own.

use crate::certificate::{check_seal, damaged, seal};
use crate::ledger_file::LedgerFile;
use crate::{Certificate, CertificateError, Effort, Judgement};
use cubes_common::limits;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::collections::HashSet;
use std::io;

const VERSION: u64 = 2;
/// In all stages: enough for about 600, in half of the bytes that a reader takes.
const MOST_RECEIPTS: usize = 1_000_000;

/// `docs/formats.md` describes the fields. There is no `version`, so a cubes that knows no bundles refuses it.
#[derive(Serialize, Deserialize)]
pub struct Bundle<Stage = Certificate> {
    r#type: String,
    bundle_version: u64,
    passed: bool,
    complete: bool,
    /// The stages of which too little is searched for any claim.
    unclaimed: Vec<String>,
    #[serde(default)]
    seal: String,
    stages: Vec<Stage>,
}

/// What a reader makes of a file of certificates.
#[non_exhaustive]
pub struct Verified {
    pub judgement: Judgement,
    /// The reader's own certificate for each stage, unless the file fails.
    pub stages: Vec<Certificate>,
    pub unclaimed: Vec<String>,
}

impl Bundle {
    /// Several stages keep only the receipts that they need. If even those are too many, the cheapest go without,
    /// since a reader can best search them again.
    pub fn new(mut stages: Vec<Certificate>, unclaimed: Vec<String>) -> Self {
        if stages.len() > 1 {
            let (mut dearest, mut room) = (Vec::from_iter(&mut stages), MOST_RECEIPTS);
            dearest.sort_by(|a, b| b.evidence.work.unwrap_or(0.0).total_cmp(&a.evidence.work.unwrap_or(0.0)));
            dearest.into_iter().for_each(|stage| stage.economise(&mut room));
        }
        let (passed, complete) = summary(&stages, &unclaimed);
        let mut bundle = Self {
            r#type: "audit".into(),
            bundle_version: VERSION,
            passed,
            complete,
            unclaimed,
            seal: String::new(),
            stages,
        };
        bundle.seal = seal(&bundle.sealed());
        bundle
    }

    pub fn stages(&self) -> &[Certificate] {
        &self.stages
    }

    /// What only the author can know.
    fn sealed(&self) -> Value {
        json!([self.unclaimed, Vec::from_iter(self.stages.iter().map(Certificate::name))])
    }

    /// `None` if this is one certificate.
    fn read(json: &mut Value) -> Result<Option<Self>, CertificateError> {
        match json["bundle_version"].as_u64() {
            None if json.get("stages").is_none() => return Ok(None),
            Some(newer) if newer > VERSION => return Err(CertificateError::Newer(newer)),
            _ => {}
        }
        let Bundle { r#type, bundle_version, passed, complete, unclaimed, seal, stages } =
            serde_json::from_value(json.take()).map_err(damaged)?;
        Ok(Some(Self {
            r#type,
            bundle_version,
            passed,
            complete,
            unclaimed,
            seal,
            stages: read_stages(stages)?,
        }))
    }

    /// Those of what it says itself.
    fn faults(&self) -> Vec<String> {
        let is_summed_up = (self.passed, self.complete) == summary(&self.stages, &self.unclaimed);
        let summary = (!is_summed_up)
            .then(|| "the certificate's `passed` or `complete` is not that of its stages".into());
        let seal = (self.bundle_version > 1)
            .then(|| check_seal(&self.seal, &self.sealed(), "`unclaimed` or its list of stages"));
        summary.into_iter().chain(seal.flatten()).collect()
    }
}

/// A bundle's `passed` and `complete`.
fn summary(stages: &[Certificate], unclaimed: &[String]) -> (bool, bool) {
    let complete = unclaimed.is_empty() && stages.iter().all(|stage| stage.complete);
    (stages.iter().all(|stage| stage.passed), complete)
}

/// Audits again what [`crate::recognise()`] read. An error says that a file is unreadable, and has no verdict.
pub fn verify(
    objects: Vec<Value>,
    ledger: Option<impl Iterator<Item = io::Result<String>>>,
    effort: Effort,
) -> Result<Verified, CertificateError> {
    match verify_stages(objects, ledger.map(LedgerFile::new), effort) {
        Err(error @ CertificateError::Damaged(_)) => Ok(Verified::failing(vec![error.to_string()])),
        verified => verified,
    }
}

impl Verified {
    fn failing(faults: Vec<String>) -> Self {
        Self { judgement: Judgement::failing(faults), stages: Vec::new(), unclaimed: Vec::new() }
    }
}

fn verify_stages(
    mut objects: Vec<Value>,
    mut ledger: Option<LedgerFile<impl Iterator<Item = io::Result<String>>>>,
    effort: Effort,
) -> Result<Verified, CertificateError> {
    let bundle = if let [only] = &mut objects[..] { Bundle::read(only)? } else { None };
    let (own_faults, given, unclaimed) = match bundle {
        Some(bundle) => (bundle.faults(), bundle.stages, bundle.unclaimed),
        None => (Vec::new(), read_stages(objects)?, Vec::new()),
    };
    let mut names = HashSet::new();
    if let Some(stage) = given.iter().find(|stage| !names.insert(stage.name())) {
        return Ok(Verified::failing(vec![format!("the stage {:?} is there twice", stage.name())]));
    }
    let costs = Vec::from_iter(given.iter().map(|stage| if given.len() > 1 { stage.cost() } else { 0.0 }));
    let mut stages = Vec::new();
    for ((number, stage), effort) in (1..).zip(&given).zip(effort.shares(&costs)) {
        let again = stage.verify_next(ledger.as_mut(), effort)?;
        if !again.passed {
            let heading = (given.len() > 1).then(|| format!("in stage {number}, {:?}:", stage.name()));
            return Ok(Verified::failing(heading.into_iter().chain(again.faults).collect()));
        }
        stages.push(again);
    }
    let spare = ledger.map_or(Ok(None), LedgerFile::finish)?;
    Ok(match Vec::from_iter(spare.into_iter().chain(own_faults)) {
        faults if faults.is_empty() => Verified { judgement: Judgement::of(&stages), stages, unclaimed },
        faults => Verified::failing(faults),
    })
}

fn read_stages(objects: Vec<Value>) -> Result<Vec<Certificate>, CertificateError> {
    if !(1..=limits::STAGES).contains(&objects.len()) {
        return Err(damaged(format!("it must have from 1 to {} stages", limits::STAGES)));
    }
    objects.into_iter().map(Certificate::read).collect()
}
