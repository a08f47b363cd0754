//! What `search` and `hunt` share: their flags, and how they print.

use crate::args::Compute;
use crate::output::{Format, Summary, odds, say};
use crate::progress::Progress;
use anyhow::bail;
use cubes_common::{Solution, Tally, Target};
use cubes_worker::alone::{Audience, Headway, Runner};
use serde_json::{Map, Value};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct LocalArgs {
    #[command(flatten)]
    pub compute: Compute,
    /// Save progress to this file, and resume from it
    #[arg(long, value_name = "FILE")]
    pub checkpoint: Option<PathBuf>,
    /// Print JSON Lines
    #[arg(long)]
    pub json: bool,
}

/// Prints solutions, under a bar that goes when this is dropped.
pub struct Screen {
    format: Format,
    progress: Option<Progress>,
}

impl LocalArgs {
    pub fn screen(&self) -> Screen {
        Screen { format: Format::json_if(self.json), progress: None }
    }

    /// Prints the summary of all stages of one k, which has so many solutions. `more` are further fields for JSON.
    pub fn summarise(
        &self,
        runner: &Runner,
        (k, solutions): (Target, usize),
        complete: bool,
        seconds: f64,
        more: Map<String, Value>,
    ) -> std::io::Result<()> {
        let (solutions, mut tally) = (solutions as u64, Tally::default());
        runner.stages().iter().filter(|stage| stage.k == k).for_each(|stage| tally += stage.done.tally);
        let (tally, simd) = (&tally.into(), Some(self.compute.simd.name()));
        let summary = Summary { k: k.get(), complete, solutions, tally, simd, seconds };
        let mut line = summary.to_json();
        more.into_iter().for_each(|(field, value)| line[field] = value);
        if self.json { say!("{line}") } else { say!("{summary}") }
    }

    /// The exit status. `what` is "search" or "hunt".
    pub fn end(&self, complete: bool, what: &str) -> anyhow::Result<()> {
        match self.checkpoint {
            _ if complete => Ok(()),
            Some(_) => bail!("interrupted; the same command resumes the {what}"),
            None => bail!("interrupted; with --checkpoint FILE a {what} can be resumed"),
        }
    }
}

impl Audience for Screen {
    fn found(&mut self, solutions: &[Solution]) -> std::io::Result<()> {
        match &self.progress {
            Some(progress) => progress.around(|| self.format.print(solutions)),
            None => self.format.print(solutions),
        }
    }

    fn moved(&mut self, Headway { share, roots, expected, .. }: Headway) {
        let progress = self.progress.get_or_insert_with(|| Progress::new(share, roots as f64));
        if let Some(expected) = expected {
            progress.remark = format!(", chance so far {}", odds(expected));
        }
        progress.update(share, roots as f64);
    }
}
