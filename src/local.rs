//! What `search` and `hunt` share: sweeping a stage on this machine, while printing and saving what it finds.

use crate::args::Compute;
use crate::checkpoint_file::{CheckpointFile, Work};
use crate::output::{Format, Summary, say};
use crate::progress::Progress;
use crate::runtime;
use anyhow::bail;
use cubes_common::{Interval, Position, Region, Tally, Target};
use cubes_kernel::Kernel;
use serde_json::{Map, Value};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

const SAVE_EVERY: Duration = Duration::from_secs(1);
/// A file with many stages is saved less often, so that saving takes at most one part in this of the time.
const SAVING_SHARE: u32 = 50;

#[derive(clap::Args)]
pub struct LocalArgs {
    #[command(flatten)]
    pub compute: Compute,
    /// Save progress to this file, and resume from it
    #[arg(long, value_name = "FILE")]
    checkpoint: Option<PathBuf>,
    /// Print JSON Lines
    #[arg(long)]
    pub json: bool,
}

pub struct Local<'a> {
    args: &'a LocalArgs,
    pub work: Work,
    file: Option<CheckpointFile>,
    next_save: Instant,
    /// Signals set both. The second also ends one sweep early.
    interrupted: Arc<AtomicBool>,
    stop: Arc<AtomicBool>,
    /// The processor time up to which `work` has been charged.
    charged: Duration,
}

impl<'a> Local<'a> {
    /// The arguments are those of [`CheckpointFile::open`].
    pub fn open(
        args: &'a LocalArgs,
        command: String,
        first: Option<(Target, Region)>,
    ) -> anyhow::Result<Self> {
        let opened = args.checkpoint.as_ref().map(|path| CheckpointFile::open(path, command, first));
        let (file, work) = opened.transpose()?.unzip();
        Ok(Self {
            args,
            work: work.unwrap_or_default(),
            file,
            next_save: Instant::now() + SAVE_EVERY,
            interrupted: Arc::default(),
            stop: Arc::default(),
            charged: Duration::ZERO,
        })
    }

    /// From now on a signal stops the search in good order. Until then there is nothing to lose.
    pub fn heed_signals(&mut self) -> anyhow::Result<()> {
        (self.interrupted, self.stop) = (runtime::stop_flag()?, runtime::stop_flag()?);
        Ok(())
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::SeqCst)
    }

    /// Prints what an earlier run found in a stage.
    pub fn recall(&self, index: usize) -> std::io::Result<()> {
        Format::json_if(self.args.json).print(&self.work.stages[index].done.solutions)
    }

    /// A stage's kernel. The processor time from here on counts as work.
    pub fn kernel(&mut self, index: usize) -> Kernel {
        self.charged = runtime::processor_time_so_far();
        Kernel::new(self.work.stages[index].k, self.work.stages[index].region, self.args.compute.simd)
    }

    /// Takes a stage on to `end`. `goes_on` sees each step, and may end the sweep early.
    pub fn sweep(
        &mut self,
        (index, kernel): (usize, &Kernel),
        end: Position,
        progress: &mut Progress,
        mut goes_on: impl FnMut(&Work, &mut Progress) -> bool,
    ) -> anyhow::Result<()> {
        let (stop, format, mut outcome) = (self.stop.clone(), Format::json_if(self.args.json), Ok(()));
        stop.store(false, Ordering::SeqCst);
        stop.fetch_or(self.is_interrupted(), Ordering::SeqCst);
        let interval = Interval { start: self.work.stages[index].done.cursor.clone(), end };
        kernel.sweep(&interval, self.args.compute.threads(), &stop, |mut step| {
            step.solutions.sort();
            let printed = progress.around(|| format.print(&step.solutions));
            self.work.stages[index].done.extend(step);
            let result = self.charge_and_save_if_due().and(printed.map_err(anyhow::Error::from));
            stop.fetch_or(!goes_on(&self.work, progress) || result.is_err(), Ordering::SeqCst);
            outcome = std::mem::replace(&mut outcome, Ok(())).and(result);
        });
        self.charge_and_save_if_due().and(outcome).or_else(|error| self.save().and(Err(error)))
    }

    fn charge_and_save_if_due(&mut self) -> anyhow::Result<()> {
        let now = runtime::processor_time_so_far();
        self.work.processor_time += now - std::mem::replace(&mut self.charged, now);
        if Instant::now() < self.next_save { Ok(()) } else { self.save() }
    }

    pub fn save(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        let saved = self.file.as_ref().map_or(Ok(()), |file| file.save(&self.work));
        self.next_save = Instant::now() + SAVE_EVERY.max(SAVING_SHARE * started.elapsed());
        saved
    }

    /// Prints the summary of all stages of one k. `more` are further fields for JSON.
    pub fn summarise(
        &self,
        k: Target,
        complete: bool,
        seconds: f64,
        more: Map<String, Value>,
    ) -> std::io::Result<()> {
        let (mut solutions, mut tally) = (0, Tally::default());
        for stage in self.work.stages.iter().filter(|stage| stage.k == k) {
            solutions += stage.done.solutions.len() as u64;
            tally += stage.done.tally;
        }
        let (tally, simd) = (&tally.into(), Some(self.args.compute.simd.name()));
        let summary = Summary { k: k.get(), complete, solutions, tally, simd, seconds };
        let mut line = summary.to_json();
        more.into_iter().for_each(|(field, value)| line[field] = value);
        if self.args.json { say!("{line}") } else { say!("{summary}") }
    }

    /// The exit status. `what` is "search" or "hunt".
    pub fn end(self, complete: bool, what: &str) -> anyhow::Result<()> {
        match self.file {
            _ if complete => Ok(()),
            Some(_) => bail!("interrupted; the same command resumes the {what}"),
            None => bail!("interrupted; with --checkpoint FILE a {what} can be resumed"),
        }
    }
}

/// Some k as the words of a command.
pub fn words(targets: &[Target]) -> String {
    Vec::from_iter(targets.iter().map(Target::to_string)).join(" ")
}
