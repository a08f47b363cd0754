//! Searching with no coordinator: one stage at a time on all threads, with a checkpoint file if one is wanted.

mod checkpoint_file;
mod hunt;
mod receipts;
mod search;

pub use checkpoint_file::UnfitFile;
pub use hunt::{Brief, LocalHunt};
pub use search::LocalSearch;

use crate::kernels::SELF_TEST_EVERY;
use crate::timing::Machine;
use checkpoint_file::{CheckpointFile, Command, Work};
use cubes_common::{Interval, Position, Solution};
use cubes_kernel::{CoreClock, Kernel, Till};
use cubes_planner::Stage;
use receipts::Receipts;
use std::io;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};

const SAVE_EVERY: Duration = Duration::from_secs(1);
/// A file with many stages is saved less often, so that saving takes at most one part in this of the time.
const SAVING_SHARE: u32 = 50;
/// Work of so many seconds repays a test of its kernel on its own region.
const WORTH_A_TEST: f64 = 30.0;

/// Whoever is shown the work as it goes.
pub trait Audience {
    /// Solutions that were just found, or that an earlier run had. An error ends the work, once it is saved.
    fn found(&mut self, solutions: &[Solution]) -> io::Result<()>;
    /// Comes once before the work starts, and then after each step.
    fn moved(&mut self, headway: Headway);
}

/// How far the work has come, in this run and earlier ones.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Headway {
    /// Of a search's cost, or of a hunt's budget.
    pub share: f64,
    /// A search counts these.
    pub roots: u128,
    /// A hunt counts the solutions that it should have found.
    pub expected: Option<f64>,
}

/// What searches and hunts share: their stages, and sweeping one while saving what it finds.
pub struct Runner {
    machine: Machine,
    work: Work,
    file: Option<CheckpointFile>,
    keeps_receipts: bool,
    next_save: Instant,
    tested_at: Option<Instant>,
    interrupted: Arc<AtomicBool>,
    /// Ends one sweep.
    stop: Arc<AtomicBool>,
}

impl Runner {
    fn open(machine: Machine, path: Option<&Path>, command: Command) -> anyhow::Result<Self> {
        let (file, work) = path.map(|path| CheckpointFile::open(path, command)).transpose()?.unzip();
        Ok(Self {
            machine,
            work: work.unwrap_or_default(),
            file,
            keeps_receipts: false,
            next_save: Instant::now() + SAVE_EVERY,
            tested_at: None,
            interrupted: Arc::default(),
            stop: Arc::default(),
        })
    }

    /// Setting these, in this order, stops the work in good order. A signal handler can do it.
    pub fn interrupters(&self) -> [Arc<AtomicBool>; 2] {
        [self.interrupted.clone(), self.stop.clone()]
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(SeqCst)
    }

    pub fn stages(&self) -> &[Stage] {
        &self.work.stages
    }

    /// In this run and earlier ones.
    pub fn core_seconds(&self) -> f64 {
        self.work.core_time.as_secs_f64()
    }

    fn kernel(&mut self, index: usize) -> Kernel {
        let (&Stage { k, region, .. }, clock) = (&self.work.stages[index], CoreClock::default());
        let kernel = clock.count(|| self.machine.kernel(k, region));
        self.work.core_time += clock.elapsed();
        kernel
    }

    /// Runs the self-test, unless it passed within the hour.
    fn test_if_due(&mut self) -> anyhow::Result<()> {
        if self.tested_at.is_none_or(|at| at.elapsed() > SELF_TEST_EVERY) {
            cubes_kernel::self_test(self.machine.instruction_set)?;
            tracing::debug!("the self-test passed");
            self.tested_at = Some(Instant::now());
        }
        Ok(())
    }

    /// Takes a stage on to `end`. After each step `review` says how far the work is, and whether to go on.
    fn sweep(
        &mut self,
        (index, kernel): (usize, &Kernel),
        end: Position,
        audience: &mut dyn Audience,
        review: impl Fn(&Self) -> (Headway, bool),
    ) -> anyhow::Result<()> {
        let interval = Interval { start: self.work.stages[index].done.cursor.clone(), end };
        let is_long = kernel.cost().of(&interval) >= WORTH_A_TEST;
        // Only a search that is cheap to repeat, and leaves no file, goes untested. The test would be much of its time.
        if is_long || self.file.is_some() {
            self.test_if_due()?;
        }
        if is_long {
            cubes_kernel::self_test_kernel(kernel)?;
        }
        let (stop, mut outcome) = (self.stop.clone(), Ok(()));
        stop.store(false, SeqCst);
        stop.fetch_or(self.is_interrupted(), SeqCst);
        let (clock, before) = (CoreClock::default(), self.work.core_time);
        audience.moved(review(self).0);
        let behind = |runner: &Self| kernel.cost().of(&runner.stages()[index].behind());
        let till = if self.keeps_receipts {
            Till::new(Receipts::least_worth(behind(self)))
        } else {
            Till::default()
        };
        kernel.sweep_on(&clock, &till, &interval, self.machine.threads, &stop, |mut step| {
            step.solutions.sort();
            let shown = audience.found(&step.solutions);
            self.work.stages[index].done.extend(step);
            if self.keeps_receipts {
                let cost = behind(self);
                self.work.receipts.entry(index).or_default().collect(&till, cost);
            }
            self.work.core_time = before + clock.elapsed();
            let (result, (headway, goes_on)) =
                (self.save_if_due().and(shown.map_err(anyhow::Error::from)), review(self));
            audience.moved(headway);
            stop.fetch_or(!goes_on || result.is_err(), SeqCst);
            outcome = std::mem::replace(&mut outcome, Ok(())).and(result);
        });
        self.work.core_time = before + clock.elapsed();
        self.save_if_due().and(outcome).or_else(|error| self.save().and(Err(error)))
    }

    fn save_if_due(&mut self) -> anyhow::Result<()> {
        if Instant::now() < self.next_save { Ok(()) } else { self.save() }
    }

    fn save(&mut self) -> anyhow::Result<()> {
        let started = Instant::now();
        let saved = self.file.as_ref().map_or(Ok(()), |file| file.save(&self.work));
        self.next_save = Instant::now() + SAVE_EVERY.max(SAVING_SHARE * started.elapsed());
        saved
    }
}
