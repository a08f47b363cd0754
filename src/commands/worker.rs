//! `cubes worker`.

use super::slurm::{Fleet, Part};
use crate::args::{AccessArg, Compute, duration};
use crate::{runtime, signals};
use cubes_proto::{Link, LinkError, Role};
use cubes_worker::node::SlurmJob;
use cubes_worker::{Exit, Settings};
use std::time::Duration;
use tokio_util::sync::CancellationToken;

/// How long before its allocation ends a worker stops, at most. A short job gives up a quarter of its time.
const MARGIN: Duration = Duration::from_secs(60);
/// How long a job that can requeue holds its node for a coordinator that has not yet answered it.
const FIRST_PATIENCE: Duration = Duration::from_secs(20);

#[derive(clap::Args)]
// A job script's arguments follow its own flags, and win.
#[command(args_override_self = true)]
pub struct Worker {
    #[command(flatten)]
    access: AccessArg,
    #[command(flatten)]
    compute: Compute,
    /// Work on this campaign or hunt only
    #[arg(long, value_name = "NAME")]
    campaign: Option<String>,
    /// Exit when there is no work, instead of waiting for some
    #[arg(long)]
    exit_when_idle: bool,
    /// Checkpoint and exit after this long [default: shortly before the Slurm allocation ends]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    time_limit: Option<Duration>,
    /// At the time limit, or if the coordinator is away, put the Slurm job back in the queue
    #[arg(long)]
    requeue: bool,
    /// How long the job then waits, at least, if the coordinator is away
    #[arg(long, value_name = "TIME", default_value = "15min", value_parser = duration)]
    requeue_delay: Duration,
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
            let ((ordered, stop), job) = (signals::order_and_warning()?, SlurmJob::current());
            tokio::spawn(stop_at_limit(self.time_limit, job.clone(), stop.clone()));
            let exit = match job.filter(|_| self.requeue) {
                Some(job) => self.work_and_requeue(settings, job, &ordered, stop).await?,
                None => cubes_worker::run(settings, stop).await?,
            };
            tracing::info!("{}", if exit == Exit::Idle { "there is no work; exiting" } else { "stopped" });
            Ok(())
        })
    }

    async fn work_and_requeue(
        &self,
        settings: Settings,
        job: SlurmJob,
        ordered: &CancellationToken,
        stop: CancellationToken,
    ) -> anyhow::Result<Exit> {
        let fleet = Fleet::of(&settings.access)?;
        let work = async {
            let contact = async {
                _ = fleet.clone().enlist(job.clone(), Part::Workers).await;
                first_contact(&settings, &fleet).await
            };
            stop.run_until_cancelled(contact).await.transpose()?;
            cubes_worker::run(settings, stop).await
        };
        let delay = match work.await {
            // An order means `scancel` or preemption, and then Slurm decides whether the job runs again.
            ended if ordered.is_cancelled() => return ended,
            Ok(Exit::Stopped) => {
                tracing::info!("time is up; requeueing");
                Duration::ZERO
            }
            Err(error) if matches!(error.downcast_ref(), Some(LinkError::Unreachable(_))) => {
                // Up to a quarter more, so that a fleet does not come back all at once.
                let delay = self.requeue_delay.mul_f64(1.0 + fastrand::f64() / 4.0);
                tracing::warn!(
                    "{error:#}; requeueing to start in {}",
                    crate::output::time(delay.as_secs_f64())
                );
                delay
            }
            ended => return ended,
        };
        job.requeue_after(delay, ordered).await.map(|()| Exit::Stopped)
    }
}

/// `--patience` is for a worker that has a unit to get on with. One that has not would only hold its node.
async fn first_contact(settings: &Settings, fleet: &Fleet) -> anyhow::Result<()> {
    if !settings.access.exists()
        && fleet.jobs().await.is_ok_and(|jobs| jobs.iter().any(|job| job.part == Part::Coordinator))
    {
        return Err(LinkError::Unreachable("the coordinator's job has not started yet".into()).into());
    }
    let patience = settings.patience.map_or(FIRST_PATIENCE, |patience| patience.min(FIRST_PATIENCE));
    let connected = |_| async { Ok(tonic::Response::new(())) };
    Ok(Link::open(&settings.access).await?.call(patience, connected).await?)
}

async fn stop_at_limit(limit: Option<Duration>, job: Option<SlurmJob>, stop: CancellationToken) {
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
