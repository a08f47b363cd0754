//! What `campaign audit` and `verify` share: the time that they may spend, and the report of what they saw.

use crate::args::duration;
use crate::bad_input;
use crate::output::{counted, rounded, say};
use cubes_audit::{Certificate, Effort};
use cubes_common::limits;
use cubes_proto::v1;
use std::io;
use std::time::Duration;

#[derive(clap::Args)]
pub struct EffortArgs {
    /// About how long to spend on doing random work again [default: up to 1min, less for a small search]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time: Option<Duration>,
    /// How much of that may go to counting primes [default: a quarter of --time, or 30s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    recount: Option<Duration>,
}

impl EffortArgs {
    pub fn is_given(&self) -> bool {
        self.time.or(self.recount).is_some()
    }

    pub fn effort(&self) -> anyhow::Result<Effort> {
        let [time, recount] = [self.time, self.recount].map(|time| time.as_ref().map(Duration::as_secs_f64));
        if [time, recount].into_iter().flatten().any(|seconds| seconds > limits::RECOUNT_SECONDS) {
            return Err(bad_input("--time and --recount must be from 0 to 24 hours"));
        }
        let recount_seconds = recount.or(time.map(|time| time / 4.0)).unwrap_or(Effort::USUAL_SECONDS);
        Ok(Effort { recount_seconds, search_seconds: time.map(|time| (time - recount_seconds).max(0.0)) })
    }
}

/// The checks that a certificate has passed, each on a line. `row` is what its ledger is made of.
pub fn print_checks(certificate: &Certificate, row: &str) -> io::Result<()> {
    let Certificate { intervals, recounted, evidence, .. } = certificate;
    let v1::Evidence { unwitnessed, kept_checked, searched_again, pieces, piece_witnesses, .. } = *evidence;
    let rows = counted(*intervals, row);
    match certificate.complete {
        true => say!("  the region is tiled, with no gap and no overlap")?,
        false => say!("  part of the region is covered, with no overlap")?,
    }
    let solutions = certificate.solutions.len() + certificate.other_solutions.len();
    say!("  {} passed the exact test", counted(solutions as u64, "solution"))?;
    say!("  {recounted} of {intervals} prime counts were counted again, and all are plausible")?;
    for (what, comparison) in [("roots", &evidence.roots), ("witnesses", &evidence.witnesses)] {
        say!("  {what}: {}", comparison.as_ref().map_or("not compared with a prediction".into(), compared))?;
    }
    if unwitnessed > 0 {
        say!("  not witnessed: {unwitnessed} of {rows}, since kernel 1 yields no witnesses")?;
    }
    say!("  kept witnesses: {kept_checked}, all true")?;
    say!("  searched again in full: {searched_again} of {rows}")?;
    say!(
        "  the second implementation agrees with the kernel on {} (witnesses in them: {piece_witnesses})",
        counted(pieces, "random piece")
    )
}

fn compared(v1::Comparison { counted, expected, detectable_loss }: &v1::Comparison) -> String {
    let power = match *detectable_loss {
        1.0.. => "too few to show a loss".into(),
        share @ 1e-3.. => format!("a loss of {}% would show", rounded(100.0 * share)),
        share => format!("a loss of one in {:.0} would show", 1.0 / share),
    };
    format!("{counted}, with {expected:.0} predicted; {power}")
}

pub fn print_claim(certificate: &Certificate) -> io::Result<()> {
    certificate.claim.iter().try_for_each(|claim| say!("\n{claim}"))?;
    // A hunt's table would fill the screen.
    if certificate.rest.iter().any(|command| command.contains("--table")) {
        return say!(
            "\nTo search the rest, let the hunt go on, or take the commands from the certificate's `rest`."
        );
    } else if !certificate.rest.is_empty() {
        say!("\nTo search the rest in a campaign of its own:")?;
    }
    certificate.rest.iter().try_for_each(|command| say!("  {command}"))
}

/// A fault can quote a stranger's file, which must not steer the terminal.
pub fn print_faults(faults: &[String]) -> io::Result<()> {
    faults.iter().try_for_each(|fault| say!("{}", fault.replace(char::is_control, "\u{fffd}")))
}
