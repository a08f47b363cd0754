//! Prints the verdict on a certificate, or on each of a bundle.

use super::report::{print_checks, print_claim, print_faults};
use crate::bad_input;
use crate::output::{counted, say};
use anyhow::{Context, bail};
use cubes_audit::{Bundle, BundleError, Certificate, CertificateError, Effort, lines};
use serde_json::Value;
use std::io::Read;

pub fn verify(json: Value, ledger: Option<impl Read>, effort: Effort) -> anyhow::Result<()> {
    let (has_ledger, ledger) = (ledger.is_some(), ledger.map(lines));
    let bundle = match Bundle::read(&json) {
        Err(error @ BundleError::Newer(_)) => return Err(bad_input(error)),
        bundle => bundle?,
    };
    let Some(bundle) = bundle else {
        return judge(Certificate::read(json).and_then(|given| given.verify(ledger, effort)), has_ledger);
    };
    let count = bundle.stages();
    bundle.verify(ledger, effort, |number, again| {
        say!("Stage {number} of {count}")?;
        judge(again, has_ledger).with_context(|| format!("stage {number}"))?;
        anyhow::Ok(say!("")?)
    })?;
    Ok(say!("All of it holds: {}.", counted(count as u64, "stage"))?)
}

/// `again` is the certificate of the second audit.
fn judge(again: Result<Certificate, CertificateError>, has_ledger: bool) -> anyhow::Result<()> {
    let again = match again {
        Err(error @ (CertificateError::Newer(_) | CertificateError::Ledger(_))) => {
            return Err(bad_input(error));
        }
        again => again?,
    };
    if !again.passed {
        print_faults(&again.faults)?;
        bail!("the certificate does not hold");
    }
    if has_ledger {
        say!("The certificate and its ledger pass:")?;
        print_checks(&again, "interval")?;
    } else {
        say!("The certificate passes, as far as its totals show. Add --ledger FILE to check each interval:")?;
        print_checks(&again, "joined interval")?;
    }
    Ok(print_claim(&again)?)
}
