//! A hunt: a budget spent in turns, wherever its [`Course`] finds solutions likeliest.

use super::{Audience, Headway, Runner};
use crate::timing::{Machine, PIECES};
use cubes_common::{Beyond, Target};
use cubes_planner::{Course, Prospects, Quarry, SHARE_NOT_WORTH_A_STAGE, hunt, settles};
use std::path::Path;

/// A thread's longest turn at one stage, in seconds. Shorter turns would spend more on making tables.
const TURN_SECONDS: f64 = 600.0;
/// The machine is timed first with one piece for so many core-seconds of the budget, if that makes a few.
const BUDGET_FOR_A_PIECE: f64 = 40.0;

pub struct LocalHunt {
    pub runner: Runner,
    course: Course,
    /// In core-seconds, for all runs together.
    budget: f64,
    /// It holds until there is work to go by.
    first_pace: f64,
}

impl LocalHunt {
    /// Reads from the checkpoint file what was done so far. If that is nothing, it times the machine.
    pub fn open(
        machine: Machine,
        file: Option<&Path>,
        targets: &[Target],
        beyond: &[Beyond],
        budget: f64,
    ) -> anyhow::Result<Self> {
        let flags = String::from_iter(beyond.iter().map(|beyond| format!(" --beyond {beyond}")));
        let runner = Runner::open(machine, file, format!("hunt {}{flags}", Target::words(targets)), None)?;
        let quarries = Vec::from_iter(targets.iter().map(|&k| Quarry::new(k, beyond)));
        let first_pace = match (budget / BUDGET_FOR_A_PIECE) as usize {
            pieces @ 4.. if runner.stages().is_empty() => {
                machine.pace(&quarries, &hunt(&quarries, budget), pieces.min(2 * PIECES))
            }
            _ => 1.0,
        };
        Ok(Self { course: Course::new(quarries, runner.stages()), runner, budget, first_pace })
    }

    /// Goes on until the budget is spent, every k is solved, or it is interrupted.
    pub fn run(&mut self, audience: &mut dyn Audience) -> anyhow::Result<()> {
        self.runner.test_if_due()?;
        self.runner.stages().iter().try_for_each(|stage| audience.found(&stage.done.solutions))?;
        let enough = (1.0 - SHARE_NOT_WORTH_A_STAGE) * self.budget;
        while !self.runner.is_interrupted()
            && self.runner.core_seconds() < enough
            && self.take_turn(audience)?
        {}
        self.runner.save()
    }

    /// The solutions that should have been found for one k.
    pub fn expected(&self, k: Target) -> f64 {
        self.course.expected(|index| self.runner.stages()[index].k == k)
    }

    /// False if there was none to take.
    fn take_turn(&mut self, audience: &mut dyn Audience) -> anyhow::Result<bool> {
        let Self { runner, course, budget, first_pace } = self;
        let (left, longest) = (*budget - runner.core_seconds(), TURN_SECONDS * runner.machine.threads as f64);
        let (pace, longest) = match course.cost_behind() / runner.core_seconds() {
            pace if pace.is_normal() => (pace, longest),
            // The first turn is short, so that every k still gets its share if the machine proves slow.
            _ => (*first_pace, longest.min(left / 8.0)),
        };
        let Some((index, turn)) = course.next_turn(&mut runner.work.stages, left * pace, longest) else {
            return Ok(false);
        };
        let (stage, elsewhere) = (&runner.stages()[index], course.expected(|other| other != index));
        let (prospects, kernel) = (Prospects::new(stage.k, &stage.region), runner.kernel(index));
        runner.sweep((index, &kernel), turn.end, audience, |runner| {
            let (stage, share) = (&runner.stages()[index], runner.core_seconds() / *budget);
            let expected = Some(elsewhere + prospects.of(&stage.behind()));
            let goes_on = share < 1.0 && !stage.done.solutions.iter().any(settles);
            (Headway { share: share.min(1.0), roots: 0, expected }, goes_on)
        })?;
        course.update(runner.stages(), index);
        Ok(true)
    }
}
