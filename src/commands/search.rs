//! `cubes search`: the kernel alone.

use super::targets::Targets;
use crate::args::RegionArgs;
use crate::local::{Local, LocalArgs, words};
use crate::output::print_family;
use crate::progress::Progress;
use cubes_planner::Stage;
use std::time::Instant;

#[derive(clap::Args)]
pub struct Search {
    #[command(flatten)]
    targets: Targets,
    #[command(flatten)]
    region: RegionArgs,
    #[command(flatten)]
    local: LocalArgs,
}

impl Search {
    pub fn run(self) -> anyhow::Result<()> {
        let (targets, region) = (self.targets.list()?, self.region.region()?);
        let command = format!("search {} {region}", words(&targets));
        let (mut local, mut complete) =
            (Local::open(&self.local, command, Some((targets[0], region)))?, true);
        local.heed_signals()?;
        for (index, &k) in targets.iter().enumerate() {
            let started = Instant::now();
            if index == local.work.stages.len() {
                local.work.stages.push(Stage::new(k, region));
            }
            print_family(k, self.local.json)?;
            local.recall(index)?;
            search(&mut local, index)?;
            complete = local.work.stages[index].ahead().is_empty();
            if !complete || index + 1 == targets.len() {
                local.save()?;
            }
            local.summarise(k, complete, started.elapsed().as_secs_f64(), Default::default())?;
            if !complete {
                break;
            }
        }
        local.end(complete, "search")
    }
}

fn search(local: &mut Local, index: usize) -> anyhow::Result<()> {
    let ahead = local.work.stages[index].ahead();
    if ahead.is_empty() || local.is_interrupted() {
        return Ok(());
    }
    let kernel = local.kernel(index);
    let standing = |stage: &Stage| {
        let [behind, ahead] = [stage.behind(), stage.ahead()].map(|interval| kernel.cost().of(&interval));
        (behind / (behind + ahead).max(f64::MIN_POSITIVE), stage.done.tally.roots as f64)
    };
    let (share, roots) = standing(&local.work.stages[index]);
    local.sweep((index, &kernel), ahead.end, &mut Progress::new(share, roots), |work, progress| {
        let (share, roots) = standing(&work.stages[index]);
        progress.update(share, roots);
        true
    })
}
