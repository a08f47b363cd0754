//! The certificates of several stages in one file. Their ledgers follow one another in another.
//!
//! A bundle claims what its certificates claim, and nothing of its own.

use super::certificate::verify_one;
use crate::bad_input;
use crate::output::{counted, say};
use anyhow::{Context, ensure};
use cubes_coordinator::{Certificate, Effort};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::io;

const VERSION: u64 = 1;
/// The start of a ledger of any version.
const OPENING: &str = "# cubes ledger ";

/// `docs/trust.md` describes the fields. There is no `version`, so a cubes that knows no bundles refuses it.
#[derive(Serialize, Deserialize)]
pub struct Bundle {
    r#type: String,
    bundle_version: u64,
    passed: bool,
    complete: bool,
    /// The stages of which too little is searched for any claim.
    unclaimed: Vec<String>,
    stages: Vec<Value>,
}

/// What each of so many stages may spend.
pub fn share_of(effort: Effort, stages: usize) -> Effort {
    let search_seconds = effort.search_seconds.unwrap_or(Effort::USUAL_SECONDS) / stages as f64;
    let share = Effort {
        recount_seconds: effort.recount_seconds / stages as f64,
        search_seconds: Some(search_seconds),
    };
    if stages > 1 { share } else { effort }
}

impl Bundle {
    pub fn new(certificates: &[Certificate], unclaimed: &[String]) -> Self {
        Self {
            r#type: "audit".into(),
            bundle_version: VERSION,
            passed: certificates.iter().all(|certificate| certificate.passed),
            complete: unclaimed.is_empty() && certificates.iter().all(|certificate| certificate.complete),
            unclaimed: unclaimed.to_vec(),
            stages: certificates.iter().map(|certificate| json!(certificate)).collect(),
        }
    }

    /// `None` if this is one certificate.
    pub fn read(json: &Value) -> anyhow::Result<Option<Self>> {
        match json["bundle_version"].as_u64() {
            None if json.get("stages").is_none() => Ok(None),
            Some(newer) if newer > VERSION => Err(bad_input(format!(
                "the certificates are bundled in version {newer}, so a newer cubes wrote them: upgrade cubes"
            ))),
            _ => Self::deserialize(json).map(Some).context("the certificate is damaged"),
        }
    }

    pub fn verify(
        self,
        ledger: Option<impl Iterator<Item = io::Result<String>>>,
        effort: Effort,
    ) -> anyhow::Result<()> {
        ensure!(!self.stages.is_empty(), "the certificate is damaged: it has no stage");
        let (count, mut ledger, mut complete) =
            (self.stages.len(), ledger.map(Iterator::peekable), self.unclaimed.is_empty());
        for (at, stage) in self.stages.into_iter().enumerate() {
            let number = at + 1;
            say!("Stage {number} of {count}")?;
            let goes_on =
                |line: &io::Result<String>| !line.as_ref().is_ok_and(|line| line.starts_with(OPENING));
            let own = ledger.as_mut().map(|lines| {
                lines.next().into_iter().chain(std::iter::from_fn(move || lines.next_if(goes_on)))
            });
            complete &=
                verify_one(stage, own, share_of(effort, count)).with_context(|| format!("stage {number}"))?;
            say!("")?;
        }
        ensure!(
            ledger.is_none_or(|mut lines| lines.next().is_none()),
            "the ledger has more stages than the certificate"
        );
        ensure!(
            self.passed && self.complete == complete,
            "the certificate's `passed` or `complete` is not that of its stages"
        );
        Ok(say!("All of it holds: {}.", counted(count as u64, "stage"))?)
    }
}
