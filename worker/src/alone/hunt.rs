//! A hunt: a budget spent in turns, wherever its [`Course`] finds solutions likeliest.

use super::checkpoint_file::Command;
use super::{Audience, Headway, Runner};
use crate::timing::{Machine, PIECES};
use cubes_audit::{Bundle, Effort, OwnWork};
use cubes_common::{Beyond, Solution, Target};
use cubes_map::{Day, Map, Visitor};
use cubes_planner::{
    Base, Course, Prospects, Quarry, SHARE_NOT_WORTH_A_STAGE, Stage, Territory, map_on_threads, settles,
};
use std::collections::{HashMap, HashSet};
use std::io;
use std::path::Path;
use std::time::Duration;

/// A thread's longest turn at one stage, in seconds. Shorter turns would spend more on making tables.
const TURN_SECONDS: f64 = 600.0;
/// The machine is timed first with one piece for so many core-seconds of the budget, if that makes a few.
const BUDGET_FOR_A_PIECE: f64 = 40.0;
/// A certificate may be wanted in the seconds before a job is killed. Whoever reads it searches again at leisure.
const EFFORT: Effort = Effort { recount_seconds: 0.2, search_seconds: Some(0.0) };

/// What a hunt is asked to do.
#[non_exhaustive]
pub struct Brief<'a> {
    pub targets: &'a [Target],
    /// In core-seconds, for all runs together.
    pub budget: f64,
    /// This run plans no more than its threads can do in this time.
    pub time_limit: Option<Duration>,
    pub beyond: &'a [Beyond],
    pub map: &'a Map,
    pub name: Option<&'a str>,
    pub seed: u64,
    /// Whether a certificate will be asked for.
    pub certifies: bool,
}

pub struct LocalHunt {
    pub runner: Runner,
    course: Course,
    bases: HashMap<Target, Base>,
    budget: f64,
    /// So few core-seconds are not worth a stage.
    crumb: f64,
    /// It holds until there is work to go by.
    first_pace: f64,
}

/// Passes on only the solutions that are news.
struct Sifter<'a> {
    audience: &'a mut dyn Audience,
    bases: HashMap<Target, Base>,
    seen: HashSet<Solution>,
}

impl<'a> Brief<'a> {
    pub fn new(targets: &'a [Target], budget: f64, map: &'a Map) -> Self {
        Self { targets, budget, time_limit: None, beyond: &[], map, name: None, seed: 0, certifies: false }
    }

    /// `stages` are those that the hunt has already.
    pub fn territories(&self, stages: &[Stage]) -> anyhow::Result<Vec<Territory>> {
        let first = |k: Target| stages.iter().find(|stage| stage.k == k).map(|stage| &stage.region);
        let territories = self.targets.iter().map(|&k| Territory::new(k, self.beyond, first(k))).collect();
        Ok(self.map.restrict(territories, Visitor::new(self.name, &Day::today()))?)
    }
}

impl LocalHunt {
    /// Reads from the checkpoint file what was done so far. If that is nothing, it times the machine.
    pub fn open(machine: Machine, file: Option<&Path>, brief: &Brief) -> anyhow::Result<Self> {
        let mut runner = Runner::open(machine, file, Command::hunt(brief.targets, brief.beyond))?;
        // A later run may want the certificate.
        runner.keeps_receipts = brief.certifies || file.is_some();
        let territories = brief.territories(runner.stages())?;
        let bases = territories.iter().map(|own| (own.k(), own.levels.base().clone())).collect();
        let course = Course::across(territories, runner.stages(), Some(brief.seed), machine.threads);
        let in_time =
            brief.time_limit.map_or(f64::INFINITY, |limit| limit.as_secs_f64() * machine.threads as f64);
        let budget = brief.budget.min(runner.core_seconds() + in_time);
        let crumb = SHARE_NOT_WORTH_A_STAGE * brief.budget.min(in_time);
        let first_pace = match (budget / BUDGET_FOR_A_PIECE) as usize {
            pieces @ 4.. if runner.stages().is_empty() => {
                let trial = |stage: Stage| (Quarry::new(stage.k, &[]), Some(stage.region));
                let (quarries, regions): (Vec<_>, Vec<_>) =
                    course.plan(&[], budget).into_iter().map(trial).unzip();
                machine.pace(&quarries, &regions, pieces.min(2 * PIECES))
            }
            _ => 1.0,
        };
        Ok(Self { runner, course, bases, budget, crumb, first_pace })
    }

    /// Goes on until the budget is spent, no ground is left, every k is solved, or it is interrupted.
    pub fn run(&mut self, audience: &mut dyn Audience) -> anyhow::Result<()> {
        let audience = &mut Sifter { audience, bases: self.bases.clone(), seen: HashSet::new() };
        self.runner.test_if_due()?;
        self.runner.stages().iter().try_for_each(|stage| audience.found(&stage.done.solutions))?;
        while !self.runner.is_interrupted() && self.unspent().is_some() && self.take_turn(audience)? {}
        self.runner.save()
    }

    /// In core-seconds. `None` if too little is left for a stage.
    pub fn unspent(&self) -> Option<f64> {
        Some(self.budget - self.runner.core_seconds()).filter(|&left| left > self.crumb)
    }

    /// The solutions that should have been found for one k.
    pub fn expected(&self, k: Target) -> f64 {
        self.course.expected(|index| self.runner.stages()[index].k == k)
    }

    /// Those that were, beyond its base.
    pub fn found(&self, k: Target) -> usize {
        let solutions =
            self.runner.stages().iter().filter(|stage| stage.k == k).flat_map(|stage| &stage.done.solutions);
        HashSet::<&Solution>::from_iter(solutions.filter(|solution| is_beyond(&self.bases, solution))).len()
    }

    pub fn base(&self, k: Target) -> &Base {
        &self.bases[&k]
    }

    /// For all that is searched, in this run and earlier ones. `None` if no stage has a whole p behind it.
    pub fn certify(&self, by: &str) -> anyhow::Result<Option<Bundle>> {
        let (work, mut counts) = (&self.runner.work, HashMap::<Target, usize>::new());
        let (mut begun, mut unclaimed) = (Vec::new(), Vec::new());
        let hours_for_cost =
            self.runner.core_seconds() / 3600.0 / self.course.cost_behind().max(f64::MIN_POSITIVE);
        for (index, stage) in work.stages.iter().enumerate() {
            let name =
                format!("hunt/{}/{}", stage.k, counts.entry(stage.k).and_modify(|n| *n += 1).or_insert(1));
            let receipts = work.receipts.get(&index).map(|receipts| receipts.pairs()).unwrap_or_default();
            match stage.covered() {
                Some(_) => begun.push(OwnWork::new(
                    name,
                    stage,
                    receipts,
                    hours_for_cost * self.course.cost_in(index),
                )),
                None => unclaimed.push(name),
            }
        }
        let effort = Effort { recount_seconds: EFFORT.recount_seconds / begun.len() as f64, ..EFFORT };
        let certificates = map_on_threads(&begun, self.runner.machine.threads, |own| own.certify(by, effort));
        let certificates: Vec<_> = certificates.into_iter().collect::<Result<_, _>>()?;
        Ok((!certificates.is_empty()).then(|| Bundle::new(certificates, unclaimed)))
    }

    /// False if there was none to take.
    fn take_turn(&mut self, audience: &mut dyn Audience) -> anyhow::Result<bool> {
        let Self { runner, course, budget, first_pace, .. } = self;
        let (left, longest) = (*budget - runner.core_seconds(), TURN_SECONDS * runner.machine.threads as f64);
        let (pace, longest) = match course.cost_behind() / runner.core_seconds() {
            pace if pace.is_normal() => (pace, longest),
            // The first turn is short, so that every k still gets its share if the machine proves slow.
            _ => (*first_pace, longest.min(left / 8.0)),
        };
        let Some((index, turn)) = course.next_turn(&mut runner.work.stages, left * pace, longest) else {
            return Ok(false);
        };
        // The bar shows the chance of the k that are pooled with this one.
        let (stages, is_open) = (runner.stages(), |stage: &Stage| cubes_planner::published::is_open(stage.k));
        let elsewhere =
            course.expected(|other| other != index && is_open(&stages[other]) == is_open(&stages[index]));
        let (prospects, kernel) =
            (Prospects::new(stages[index].k, &stages[index].region), runner.kernel(index));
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

/// False too for a k that is no longer hunted.
fn is_beyond(bases: &HashMap<Target, Base>, solution: &Solution) -> bool {
    bases.get(&solution.k()).is_some_and(|base| !base.covers(solution))
}

impl Audience for Sifter<'_> {
    /// A stage may hold a little of its base, and of the stages that were planned before there were levels.
    fn found(&mut self, solutions: &[Solution]) -> io::Result<()> {
        let mut news = solutions.to_vec();
        news.retain(|solution| is_beyond(&self.bases, solution) && self.seen.insert(solution.clone()));
        self.audience.found(&news)
    }

    fn moved(&mut self, headway: Headway) {
        self.audience.moved(headway);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_kernel::InstructionSet;

    #[test]
    fn a_short_time_limit_is_worth_a_stage_however_long_the_hunt_has_been() {
        let (folder, targets, map) = (tempfile::tempdir().unwrap(), [Target::OPEN[0]], Map::default());
        let (file, machine) = (folder.path().join("file"), Machine::new(2, InstructionSet::detect()));
        let brief = Brief { time_limit: Some(Duration::from_secs(10)), ..Brief::new(&targets, 1e9, &map) };
        let mut first = LocalHunt::open(machine, Some(&file), &brief).unwrap();
        first.runner.work.core_time = Duration::from_secs(1_000_000);
        first.runner.save().unwrap();
        drop(first);
        assert_eq!(
            LocalHunt::open(machine, Some(&file), &brief).unwrap().unspent().map(f64::round),
            Some(20.0)
        );
    }
}
