//! `cubes slurm …`: submits workers as job arrays, and shows and cancels a coordinator's jobs.

mod fleet;
mod script;
mod submit;

pub use fleet::{Fleet, Part};

use crate::args::AccessArg;
use crate::output::{counted, say};
use crate::runtime;
use anyhow::ensure;
use cubes_proto::Role;
use cubes_worker::node::slurm;
use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// How long cancelled jobs get to leave the queue. By default Slurm kills them after 30 s.
const LEAVING_TIME: Duration = Duration::from_secs(45);

#[derive(clap::Args)]
pub struct Slurm {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    access: AccessArg,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Submit workers. They requeue themselves until there is no work
    Submit(submit::Submit),
    /// Show this coordinator's jobs, from `submit` and from the scripts in deploy
    Status,
    /// Cancel the workers' jobs. Each worker checkpoints first
    Cancel {
        /// Then cancel the coordinator's own job too
        #[arg(long)]
        all: bool,
    },
}

impl Slurm {
    pub fn run(self) -> anyhow::Result<()> {
        let fleet = Fleet::of(&self.access.path(Role::Worker)?)?;
        match self.action {
            Action::Submit(submit) => runtime::block_on(1, submit.run(&fleet)),
            Action::Status => runtime::block_on(1, status(&fleet)),
            Action::Cancel { all } => runtime::block_on(1, cancel(&fleet, all)),
        }
    }
}

async fn status(fleet: &Fleet) -> anyhow::Result<()> {
    let jobs = fleet.jobs().await?;
    if jobs.is_empty() {
        return Ok(say!("no jobs")?);
    }
    say!("{:20} {:12} {:11} {:11} NODES OR REASON", "JOB", "STATE", "TIME", "LEFT")?;
    for job in jobs {
        say!(
            "{}{}",
            job.description,
            if job.part == Part::Coordinator { "  (the coordinator)" } else { "" }
        )?;
    }
    Ok(())
}

async fn cancel(fleet: &Fleet, all: bool) -> anyhow::Result<()> {
    // The workers go first, since their last checkpoints need the coordinator.
    let mut cancelled = cancel_part(fleet, Part::Workers).await?;
    if all {
        cancelled.extend(cancel_part(fleet, Part::Coordinator).await?);
    } else if let Some(job) = fleet.jobs().await?.iter().find(|job| job.part == Part::Coordinator) {
        tracing::info!("the coordinator's job, {}, stays; `cubes slurm cancel --all` stops it too", job.id);
    }
    let arrays = cancelled.values().filter(|&&is_array| is_array).count() as u64;
    Ok(match (arrays, cancelled.len() as u64 - arrays) {
        (arrays, 0) => say!("cancelled {}", counted(arrays, "job array")),
        (0, jobs) => say!("cancelled {}", counted(jobs, "job")),
        (arrays, jobs) => say!("cancelled {} and {}", counted(arrays, "job array"), counted(jobs, "job")),
    }?)
}

/// Cancels until none is left, as a job may requeue itself just as it is cancelled. Returns each id, and
/// whether it was an array's.
///
/// A job that is ending is cancelled too: one that has requeued looks the same while the site's Epilog runs.
async fn cancel_part(fleet: &Fleet, part: Part) -> anyhow::Result<BTreeMap<String, bool>> {
    let (started, mut cancelled) = (Instant::now(), BTreeMap::new());
    for round in 0.. {
        let jobs = Vec::from_iter(fleet.jobs().await?.into_iter().filter(|job| job.part == part));
        let listed = BTreeMap::from_iter(jobs.iter().map(|job| (job.id.clone(), job.is_array)));
        if listed.is_empty() {
            break;
        }
        slurm("scancel", &Vec::from_iter(listed.keys().map(String::as_str))).await?;
        cancelled.extend(listed);
        if started.elapsed() > LEAVING_TIME {
            let live = Vec::from_iter(jobs.iter().filter(|job| !job.is_ending).map(|job| job.id.as_str()));
            ensure!(live.is_empty(), "Slurm has not cancelled {}", live.join(", "));
            tracing::info!("Slurm is still clearing up after some of the jobs");
            break;
        }
        tokio::time::sleep(cubes_proto::backoff(round + 2, Duration::from_secs(3))).await;
    }
    Ok(cancelled)
}
