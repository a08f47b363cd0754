//! `cubes search`: the kernel alone.

use super::targets::Targets;
use crate::args::RegionArgs;
use crate::local::LocalArgs;
use crate::output::print_family;
use crate::signals;
use cubes_worker::alone::LocalSearch;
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
        let quitter = signals::quit_at_a_signal()?;
        let (targets, region, local) = (self.targets.list()?, self.region.region()?, &self.local);
        let mut search =
            LocalSearch::open(local.compute.machine(), local.checkpoint.as_deref(), &targets, region)?;
        quitter.hand_over(search.runner.interrupters())?;
        for k in targets {
            let started = Instant::now();
            print_family(k, local.json)?;
            let complete = search.search_next(&mut local.screen())?;
            let stages = search.runner.stages().iter().filter(|stage| stage.k == k);
            local.summarise(
                &search.runner,
                (k, stages.map(|stage| stage.done.solutions.len()).sum()),
                complete,
                started.elapsed().as_secs_f64(),
                Default::default(),
            )?;
            local.end(complete, "search")?;
        }
        Ok(())
    }
}
