//! `cubes hunt`: a budget spent on this machine, wherever solutions are likeliest.

use super::targets::Targets;
use crate::args::core_seconds;
use crate::local::LocalArgs;
use crate::output::{percent, rounded, say};
use crate::{bad_input, runtime};
use cubes_common::{Beyond, Bounds, Cuts, Region, Target};
use cubes_planner::{LACKS_PRIMITIVE, Quarry, Stage, chance};
use cubes_worker::alone::LocalHunt;
use serde_json::json;
use std::time::Instant;

/// Planning takes a moment for each.
const MOST_TARGETS: usize = 1000;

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
        let (machine, file) = (self.local.compute.machine(), self.local.checkpoint.as_deref());
        let mut hunt = LocalHunt::open(machine, file, &targets, &self.beyond, self.budget)?;
        // Until now there was nothing to lose.
        runtime::set_at_a_signal(hunt.runner.interrupters())?;
        hunt.run(&mut self.local.screen())?;
        let complete = !hunt.runner.is_interrupted();
        self.report(&hunt, &targets, complete, started.elapsed().as_secs_f64())?;
        self.local.end(complete, "hunt")
    }

    fn report(
        &self,
        hunt: &LocalHunt,
        targets: &[Target],
        complete: bool,
        seconds: f64,
    ) -> std::io::Result<()> {
        let stages = hunt.runner.stages();
        for &k in targets {
            let expected = hunt.expected(k);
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
            self.local.summarise(
                &hunt.runner,
                k,
                complete,
                seconds,
                more.into_iter().map(|(field, value)| (field.into(), value)).collect(),
            )?;
        }
        let (expected, hours) =
            (targets.iter().map(|&k| hunt.expected(k)).sum(), hunt.runner.core_seconds() / 3600.0);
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
        tracing::warn!("passing over {}: {REASON}", Target::words(&cubes));
    }
    if beyond.is_empty() && others.iter().any(|k| k.size() == LACKS_PRIMITIVE) {
        tracing::warn!(
            "{LACKS_PRIMITIVE} has been searched to a height of at least 10^14, which its chance here ignores: \
             leave out what you know to be done, with --beyond"
        );
    }
    Ok(others.into_iter().map(|k| Quarry::new(k, beyond)).collect())
}
