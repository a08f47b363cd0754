//! `cubes hunt`: a budget spent on this machine, wherever solutions are likeliest.

use super::targets::Targets;
use crate::args::core_seconds;
use crate::local::{Local, LocalArgs, words};
use crate::output::{percent, rounded, say};
use crate::progress::Progress;
use crate::{bad_input, timing};
use cubes_common::{Beyond, Bounds, Cuts, Region, Target};
use cubes_planner::{
    Course, LACKS_PRIMITIVE, Prospects, Quarry, SHARE_NOT_WORTH_A_STAGE, Stage, chance, hunt, settles,
};
use serde_json::json;
use std::time::Instant;

/// Planning takes a moment for each.
const MOST_TARGETS: usize = 1000;
/// A thread's longest turn at one stage, in seconds. Shorter turns would spend more on making tables.
const TURN_SECONDS: f64 = 600.0;
/// The machine is timed first with one piece for so many core-seconds of the budget, if that makes a few.
const BUDGET_FOR_A_PIECE: f64 = 40.0;

#[derive(clap::Args)]
pub struct Hunt {
    #[command(flatten)]
    targets: Targets,
    /// The processor time to spend, such as 10core-minutes or 30core-days. With --checkpoint it is the total of
    /// all runs, so a larger one extends the hunt
    #[arg(long, value_parser = core_seconds)]
    budget: f64,
    /// Leave out an earlier search: the solutions with both |z| ≤ ZMAX and d ≤ DMAX. It can be repeated
    /// [default: the published search of an open k]
    #[arg(long, value_name = "ZMAX:DMAX")]
    beyond: Vec<Beyond>,
    #[command(flatten)]
    local: LocalArgs,
}

impl Hunt {
    pub fn run(self) -> anyhow::Result<()> {
        let (started, quarries) = (Instant::now(), quarries(&self.targets.list()?, &self.beyond)?);
        let targets = Vec::from_iter(quarries.iter().map(|quarry| quarry.k));
        let beyond = String::from_iter(self.beyond.iter().map(|beyond| format!(" --beyond {beyond}")));
        let mut local = Local::open(&self.local, format!("hunt {}{beyond}", words(&targets)), None)?;
        let first_slowness = if local.work.stages.is_empty() { self.time_machine(&quarries) } else { 1.0 };
        local.heed_signals()?;
        (0..local.work.stages.len()).try_for_each(|index| local.recall(index))?;

        let mut course = Course::new(quarries, &local.work.stages);
        let spent = |local: &Local| local.work.processor_time.as_secs_f64();
        let mut progress = Progress::new(spent(&local) / self.budget, 0.0);
        while !local.is_interrupted() && spent(&local) < (1.0 - SHARE_NOT_WORTH_A_STAGE) * self.budget {
            let slowness = if course.cost_behind() > 0.0 {
                spent(&local) / course.cost_behind()
            } else {
                first_slowness
            };
            let (left, longest) =
                (self.budget - spent(&local), TURN_SECONDS * self.local.compute.threads() as f64);
            // The first turn is short, so that every k still gets its share if the machine proves slow.
            let longest = if course.cost_behind() > 0.0 { longest } else { longest.min(left / 8.0) };
            let Some((index, turn)) = course.next_turn(&mut local.work.stages, left / slowness, longest)
            else {
                break;
            };

            let (stage, elsewhere) = (&local.work.stages[index], course.expected(|other| other != index));
            let (prospects, kernel) = (Prospects::new(stage.k, &stage.region), local.kernel(index));
            local.sweep((index, &kernel), turn.end, &mut progress, |work, progress| {
                let (stage, share) = (&work.stages[index], work.processor_time.as_secs_f64() / self.budget);
                progress.remark =
                    format!(", chance so far {}", percent(chance(elsewhere + prospects.of(&stage.behind()))));
                progress.update(share.min(1.0), 0.0);
                share < 1.0 && !stage.done.solutions.iter().any(settles)
            })?;
            course.update(&local.work.stages, index);
        }
        drop(progress);
        local.save()?;
        let complete = !local.is_interrupted();
        self.report(&local, &course, &targets, complete, started.elapsed().as_secs_f64())?;
        local.end(complete, "hunt")
    }

    /// How many times longer than the cost model says the hunt will take here.
    fn time_machine(&self, quarries: &[Quarry]) -> f64 {
        match (self.budget / BUDGET_FOR_A_PIECE) as usize {
            ..4 => 1.0,
            pieces => timing::slowness(
                quarries,
                &hunt(quarries, self.budget),
                pieces.min(2 * timing::STRATA),
                &self.local.compute,
            ),
        }
    }

    fn report(
        &self,
        local: &Local,
        course: &Course,
        targets: &[Target],
        complete: bool,
        seconds: f64,
    ) -> std::io::Result<()> {
        let stages = &local.work.stages;
        for &k in targets {
            let expected = course.expected(|index| stages[index].k == k);
            let regions =
                Vec::from_iter(stages.iter().filter(|stage| stage.k == k).filter_map(Stage::covered));
            if !self.local.json {
                regions.iter().try_for_each(|region| say!("# k = {k}, searched {}", region.brief()))?;
            }
            let regions = Vec::from_iter(regions.iter().map(Region::to_string));
            let more = [
                ("expected_solutions", json!(expected)),
                ("chance", json!(chance(expected))),
                ("regions", json!(regions)),
            ];
            local.summarise(
                k,
                complete,
                seconds,
                more.into_iter().map(|(field, value)| (field.into(), value)).collect(),
            )?;
        }
        let (expected, hours) = (course.expected(|_| true), local.work.processor_time.as_secs_f64() / 3600.0);
        if !self.local.json {
            let chance = percent(chance(expected));
            say!(
                "# {} core-hours bought a chance of {chance}: {} solutions were expected",
                rounded(hours),
                rounded(expected)
            )?;
        }
        Ok(())
    }
}

/// A budget can only be divided among the k whose chances are known.
pub fn quarries(targets: &[Target], beyond: &[Beyond]) -> anyhow::Result<Vec<Quarry>> {
    const REASON: &str = "no density of solutions is known for a cube";
    if targets.len() > MOST_TARGETS {
        return Err(bad_input(format!("a hunt takes at most {MOST_TARGETS} values of k")));
    }
    Region::cut(Bounds::default(), Cuts { beyond: beyond.to_vec(), ..Cuts::default() }).map_err(bad_input)?;
    let (cubes, others): (Vec<Target>, Vec<Target>) = targets.iter().partition(|k| k.cube_root().is_some());
    if others.is_empty() {
        return Err(bad_input(format!("there is nothing to plan a hunt by: {REASON}. Use `cubes search`")));
    }
    if !cubes.is_empty() {
        tracing::warn!("passing over {}: {REASON}", words(&cubes));
    }
    if beyond.is_empty() && others.iter().any(|k| k.size() == LACKS_PRIMITIVE) {
        tracing::warn!(
            "{LACKS_PRIMITIVE} has been searched to a height of at least 10^14, which its chance here ignores: \
             leave out what you know to be done, with --beyond"
        );
    }
    Ok(others.into_iter().map(|k| Quarry::new(k, beyond)).collect())
}
