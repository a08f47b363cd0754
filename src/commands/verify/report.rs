//! What `campaign audit` and `verify` share: the time that they may spend, and the report of what they saw.

use crate::args::duration;
use crate::bad_input;
use crate::output::{counted, rounded, say};
use cubes_audit::{Certificate, Effort, Judgement, Verdict};
use cubes_common::limits;
use cubes_proto::v1;
use std::collections::BTreeMap;
use std::io;
use std::time::Duration;

/// More theorems, or lines for more values of k, would fill the screen.
const CLAIMS_PRINTED: usize = 5;
const TARGETS_PRINTED: usize = 10;

#[derive(clap::Args)]
pub struct EffortArgs {
    /// About how long to spend on doing random work again [default: up to 1min, or 5s for each file of `map add`]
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

/// The checks that some stages have passed, each on a line. `row` is what their ledgers are made of.
pub fn print_checks(stages: &[Certificate], row: &str) -> io::Result<()> {
    let sum = |figure: fn(&Certificate) -> u64| stages.iter().map(figure).sum::<u64>();
    let (intervals, complete) = (sum(|stage| stage.intervals), sum(|stage| stage.complete.into()));
    let rows = counted(intervals, row);
    match (stages.len(), complete) {
        (1, 1) => say!("  the region is tiled, with no gap and no overlap")?,
        (1, _) => say!("  part of the region is covered, with no overlap")?,
        (all, _) => say!("  the regions of {complete} of {all} stages are tiled, and no intervals overlap")?,
    }
    let solutions = sum(|stage| (stage.solutions.len() + stage.other_solutions.len()) as u64);
    say!("  {} passed the exact test", counted(solutions, "solution"))?;
    say!(
        "  {} of {intervals} prime counts were counted again, and all are plausible",
        sum(|stage| stage.recounted)
    )?;
    say!("  roots: {}", compared(stages, |evidence| &evidence.roots))?;
    say!("  witnesses: {}", compared(stages, |evidence| &evidence.witnesses))?;
    if let unwitnessed @ 1.. = sum(|stage| stage.evidence.unwitnessed) {
        say!("  not witnessed: {unwitnessed} of {rows}, since kernel 1 yields no witnesses")?;
    }
    say!("  kept witnesses: {}, all true", sum(|stage| stage.evidence.kept_checked))?;
    say!("  searched again in full: {} of {rows}", sum(|stage| stage.evidence.searched_again))?;
    say!(
        "  the second implementation agrees with the kernel on {} (witnesses in them: {})",
        counted(sum(|stage| stage.evidence.pieces), "random piece"),
        sum(|stage| stage.evidence.piece_witnesses)
    )
}

fn compared(stages: &[Certificate], of: fn(&v1::Evidence) -> &Option<v1::Comparison>) -> String {
    let all = Vec::from_iter(stages.iter().filter_map(|stage| of(&stage.evidence).as_ref()));
    let power = match (&all[..], stages.len()) {
        ([], _) => return "not compared with a prediction".into(),
        ([only], 1) => match only.detectable_loss {
            1.0.. => "too few to show a loss".into(),
            share @ 1e-3.. => format!("a loss of {}% would show", rounded(100.0 * share)),
            share => format!("a loss of one in {:.0} would show", 1.0 / share),
        },
        (_, stages) => format!("compared in {} of {stages} stages", all.len()),
    };
    let count: u128 = all.iter().filter_map(|comparison| comparison.counted.parse::<u128>().ok()).sum();
    format!(
        "{count}, with {:.0} predicted; {power}",
        all.iter().map(|comparison| comparison.expected).sum::<f64>()
    )
}

/// The word, and its reason.
pub fn verdict(
    Judgement { verdict, share_shown, receipts, doubts, .. }: &Judgement,
    stages: usize,
) -> String {
    let (percent, receipts) = ((100.0 * share_shown).floor(), counted(*receipts as u64, "receipt"));
    let shown = match stages {
        _ if *share_shown == 1.0 => "A second search shows 100% of the work".into(),
        1 => format!("At least {percent}% of the work is shown, by {receipts}"),
        _ => format!("At least {percent}% of each stage's work is shown, by {receipts} or a second search"),
    };
    match verdict {
        Verdict::Holds => format!("holds. {shown}."),
        Verdict::Unsupported => plain(&format!("unsupported, since {}. {shown}.", doubts.join(", and "))),
        Verdict::Fails => "fails.".into(),
    }
}

/// The theorem of each of a few stages. Many, or those of a hunt, are summed up by k.
pub fn print_claims(stages: &[Certificate]) -> io::Result<()> {
    let is_hunted = |stage: &Certificate| stage.region().is_some_and(|region| region.table().is_some());
    match stages {
        [only] => print_claim(only),
        _ if stages.len() <= CLAIMS_PRINTED && !stages.iter().any(is_hunted) => {
            stages.iter().try_for_each(|stage| {
                say!("\nStage {:?}:\n{}", stage.name(), stage.claim.as_deref().unwrap_or_default())
            })
        }
        _ => print_summary(stages),
    }
}

fn print_summary(stages: &[Certificate]) -> io::Result<()> {
    let mut by_k = BTreeMap::<i64, Vec<&Certificate>>::new();
    stages.iter().for_each(|stage| by_k.entry(stage.k()).or_default().push(stage));
    let line = |name: String, stages: &[&Certificate]| {
        let solutions = stages.iter().map(|stage| stage.solutions.len() as u64).sum();
        say!("{name}: {} in {}", counted(solutions, "solution"), counted(stages.len() as u64, "stage"))
    };
    say!("")?;
    match by_k.len() {
        ..=TARGETS_PRINTED => by_k.iter().try_for_each(|(k, stages)| line(format!("k = {k}"), stages))?,
        count => line(format!("{count} values of k"), &Vec::from_iter(stages))?,
    }
    say!("--json gives the theorem of each stage.")
}

fn print_claim(certificate: &Certificate) -> io::Result<()> {
    certificate.claim.iter().try_for_each(|claim| say!("\n{claim}"))?;
    // A hunt's table would fill the screen.
    if certificate.rest.iter().any(|command| command.contains("--table")) {
        return say!("\nTo go on from here, add it to a map with `cubes map add`, and hunt with --map.");
    } else if !certificate.rest.is_empty() {
        say!("\nTo search the rest in a campaign of its own:")?;
    }
    certificate.rest.iter().try_for_each(|command| say!("  {command}"))
}

pub fn print_faults(faults: &[String]) -> io::Result<()> {
    faults.iter().try_for_each(|fault| say!("{}", plain(fault)))
}

/// A stranger's text must not steer the terminal, or start a line of its own.
pub fn plain(text: &str) -> String {
    text.replace(|c: char| c.is_control() || ('\u{2028}'..='\u{202e}').contains(&c), "\u{fffd}")
}
