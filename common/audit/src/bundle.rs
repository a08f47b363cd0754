//! The certificates of several stages in one file. Their ledgers follow one another in another.
//!
//! A bundle claims what its certificates claim, and nothing of its own.

use crate::ledger::ANY_OPENING;
use crate::{Certificate, CertificateError, Effort};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use std::io;

const VERSION: u64 = 1;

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

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BundleError {
    #[error("the certificates are bundled in version {0}, so a newer cubes wrote them: upgrade cubes")]
    Newer(u64),
    #[error("the certificate is damaged: {0}")]
    Damaged(String),
    #[error("the ledger has more stages than the certificate")]
    SpareLedger,
    #[error("the certificate's `passed` or `complete` is not that of its stages")]
    WrongSummary,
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
    pub fn read(json: &Value) -> Result<Option<Self>, BundleError> {
        match json["bundle_version"].as_u64() {
            None if json.get("stages").is_none() => Ok(None),
            Some(newer) if newer > VERSION => Err(BundleError::Newer(newer)),
            _ => match Self::deserialize(json) {
                Ok(bundle) if bundle.stages.is_empty() => Err(BundleError::Damaged("it has no stage".into())),
                Ok(bundle) => Ok(Some(bundle)),
                Err(error) => Err(BundleError::Damaged(error.to_string())),
            },
        }
    }

    pub fn stages(&self) -> usize {
        self.stages.len()
    }

    /// Verifies one stage after another. `judge` gets the number of each, from 1, and what
    /// [`Certificate::verify`] made of it. It may end the check with an error of its own.
    pub fn verify<E: From<BundleError>>(
        self,
        ledger: Option<impl Iterator<Item = io::Result<String>>>,
        effort: Effort,
        mut judge: impl FnMut(usize, Result<Certificate, CertificateError>) -> Result<(), E>,
    ) -> Result<(), E> {
        let (shares, mut ledger) = (effort.shares(self.stages.len()), ledger.map(Iterator::peekable));
        let (mut passed, mut complete) = (self.passed, self.unclaimed.is_empty());
        for (number, (stage, share)) in (1..).zip(self.stages.into_iter().zip(shares)) {
            let goes_on =
                |line: &io::Result<String>| !line.as_ref().is_ok_and(|line| line.starts_with(ANY_OPENING));
            let own = ledger.as_mut().map(|lines| {
                lines.next().into_iter().chain(std::iter::from_fn(move || lines.next_if(goes_on)))
            });
            let again = Certificate::read(stage).and_then(|given| given.verify(own, share));
            passed &= again.as_ref().is_ok_and(|again| again.passed);
            complete &= again.as_ref().is_ok_and(|again| again.complete);
            judge(number, again)?;
        }
        if ledger.is_some_and(|mut lines| lines.next().is_some()) {
            return Err(BundleError::SpareLedger.into());
        }
        if passed && complete == self.complete { Ok(()) } else { Err(BundleError::WrongSummary.into()) }
    }
}
