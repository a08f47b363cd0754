//! Prints the verdict on a certificate, or on a bundle of them.

use super::report::{plain, print_checks, print_claims, print_faults, verdict};
use crate::bad_input;
use crate::output::{counted, say};
use anyhow::ensure;
use cubes_audit::{Certificate, CertificateError, Effort, Judgement, Verdict, Verified, lines};
use cubes_common::limits;
use serde_json::{Value, json};
use std::io::{self, Read};

/// So many unclaimed stages are named.
const NAMED: usize = 3;

/// `ledger` comes with its name.
pub fn verify(
    objects: Vec<Value>,
    ledger: Option<(&str, impl Read)>,
    effort: Effort,
    json: bool,
) -> anyhow::Result<()> {
    let (name, ledger) = ledger.unzip();
    let verified = cubes_audit::verify(objects, ledger.map(lines), effort).map_err(|error| match error {
        CertificateError::Ledger(cause) => {
            bad_input(plain(&format!("cannot use the ledger {}: {cause}", name.unwrap_or_default())))
        }
        error => bad_input(error),
    })?;
    let printed =
        if json { say!("{}", to_json(&verified, name.is_some())) } else { print(&verified, name.is_some()) };
    ensure!(verified.judgement.verdict != Verdict::Fails, "the certificate does not hold");
    Ok(printed?)
}

fn to_json(Verified { judgement, stages, unclaimed, .. }: &Verified, has_ledger: bool) -> Value {
    let stage = |stage: &Certificate| {
        let Certificate { claim, complete, rest, solutions, .. } = stage;
        json!({
            "campaign": stage.name(), "k": stage.k(), "claim": claim, "complete": complete, "rest": rest,
            "solutions": solutions, "share_shown": stage.share_shown(),
        })
    };
    let is_complete = !stages.is_empty() && unclaimed.is_empty() && stages.iter().all(|stage| stage.complete);
    json!({
        "type": "verdict", "verdict": judgement.verdict, "share_shown": judgement.share_shown,
        "receipts": judgement.receipts, "doubts": judgement.doubts, "faults": judgement.faults,
        "with_ledger": has_ledger, "complete": is_complete, "unclaimed": unclaimed,
        "stages": Vec::from_iter(stages.iter().map(stage)),
    })
}

fn print(Verified { judgement, stages, unclaimed, .. }: &Verified, has_ledger: bool) -> io::Result<()> {
    if judgement.verdict == Verdict::Fails {
        print_faults(&judgement.faults)?;
        return say!("Verdict: {}", verdict(judgement, stages.len()));
    }
    if has_ledger {
        say!("Nothing is wrong with the certificate and its ledger:")?;
        print_checks(stages, "interval")?;
    } else {
        say!("Nothing is wrong with the certificate. Add --ledger FILE to check each interval too:")?;
        print_checks(stages, "joined interval")?;
    }
    if judgement.verdict == Verdict::Unsupported {
        say!("\nWhat follows is only what its author claims.")?;
    }
    print_claims(stages)?;
    if let Some(minutes) = minutes_to_settle(stages) {
        say!("\nWith --time {minutes}min, a second search would settle it.")?;
    }
    say!("\nVerdict: {}{}", verdict(judgement, stages.len()), plain(&scope(stages, unclaimed)))
}

/// `None` if no `--time` would. A quarter of that goes to counting primes.
fn minutes_to_settle(stages: &[Certificate]) -> Option<f64> {
    let minutes = (Effort::seconds_for(&Judgement::costs_to_settle(stages)?) / 0.75 / 60.0).floor() + 1.0;
    (60.0 * minutes <= limits::RECOUNT_SECONDS).then_some(minutes)
}

/// What the verdict does not speak of.
fn scope(stages: &[Certificate], unclaimed: &[String]) -> String {
    let partial = stages.iter().filter(|stage| !stage.complete).count() as u64;
    let of_stages = match (stages.len() as u64, partial) {
        (1, 0) => String::new(),
        (1, _) => " It is for part of the region, and leaves the rest unclaimed.".into(),
        (all, 0) => format!(" It is for {all} stages, and for no other ground."),
        (all, _) => format!(
            " It is for {all} stages, and for no other ground. It leaves part of {partial} unclaimed."
        ),
    };
    if unclaimed.is_empty() {
        return of_stages;
    }
    let more = if unclaimed.len() > NAMED { ", …" } else { "" };
    let names = unclaimed[..unclaimed.len().min(NAMED)].join(", ");
    format!(
        "{of_stages} Wholly unclaimed: {} more ({names}{more}).",
        counted(unclaimed.len() as u64, "stage")
    )
}
