//! `cubes worker`.

use crate::args::{AccessArg, Compute, duration};
use crate::runtime;
use cubes_proto::Role;
use cubes_worker::node::SlurmJob;
use cubes_worker::{Exit, Settings};
use std::time::Duration;

/// How long before its allocation ends a worker stops, at most. A short job gives up a quarter of its time.
const MARGIN: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Worker {
    #[command(flatten)]
    access: AccessArg,
    #[command(flatten)]
    compute: Compute,
    /// Work on this campaign only
    #[arg(long, value_name = "NAME")]
    campaign: Option<String>,
    /// Exit when there is no work, instead of waiting for some
    #[arg(long)]
    exit_when_idle: bool,
    /// Checkpoint and exit after this long [default: shortly before the Slurm allocation ends]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    /// At the time limit, put the Slurm job back in the queue
    #[arg(long)]
    requeue: bool,
    /// How long to keep trying a coordinator that does not answer [default: 20s at first, then 1h]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    patience: Option<Duration>,
}

impl Worker {
    pub fn run(self) -> anyhow::Result<()> {
        let settings = Settings {
            access: self.access.path(Role::Worker)?,
            threads: self.compute.threads(),
            instruction_set: self.compute.simd,
            campaign: self.campaign.clone(),
            exit_when_idle: self.exit_when_idle,
            patience: self.patience,
        };
        runtime::block_on(1, async {
            let (signalled, job) = (runtime::stop_signal()?, SlurmJob::current());
            let stop = signalled.child_token();
            tokio::spawn(stop_at_limit(self.time_limit, job.clone(), stop.clone()));
            match (cubes_worker::run(settings, stop).await?, job) {
                (Exit::Idle, _) => tracing::info!("there is no work; exiting"),
                // A signal means `scancel` or preemption, and then Slurm decides whether the job runs again.
                (Exit::Stopped, Some(job)) if self.requeue && !signalled.is_cancelled() => {
                    tracing::info!("time is up; requeueing");
                    job.requeue().await?;
                }
                (Exit::Stopped, _) => tracing::info!("stopped"),
            }
            Ok(())
        })
    }
}

async fn stop_at_limit(
    limit: Option<Duration>,
    job: Option<SlurmJob>,
    stop: tokio_util::sync::CancellationToken,
) {
    let limit = match (limit, job) {
        (None, Some(job)) => job.time_left().await.map(|left| left - MARGIN.min(left / 4)),
        _ => limit,
    };
    if let Some(limit) = limit {
        tracing::info!("stopping in {}", crate::output::time(limit.as_secs_f64()));
        tokio::time::sleep(limit).await;
        stop.cancel();
    }
}
