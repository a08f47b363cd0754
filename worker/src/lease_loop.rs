//! Asks for a unit, searches it, and asks again.

use crate::node::{self, SlurmJob};
use crate::unit::Job;
use cubes_common::{Region, Target};
use cubes_kernel::{InstructionSet, Kernel};
use cubes_proto::v1::{self, work_client::WorkClient};
use cubes_proto::{Link, PROTOCOL_VERSION, backoff};
use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::task::spawn_blocking;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

const SELF_TEST_EVERY: Duration = Duration::from_secs(3600);
/// The campaigns whose tables are kept.
const KERNELS_KEPT: usize = 3;
/// A coordinator that has never answered is more likely a mistake than an outage.
const FIRST_PATIENCE: Duration = Duration::from_secs(20);
const USUAL_PATIENCE: Duration = Duration::from_secs(3600);

#[derive(Clone)]
pub struct Settings {
    pub access: PathBuf,
    pub threads: usize,
    pub instruction_set: InstructionSet,
    /// Work on this campaign only.
    pub campaign: Option<String>,
    pub exit_when_idle: bool,
    /// How long to keep trying a coordinator that does not answer.
    pub patience: Option<Duration>,
}

/// Why a worker ended without an error.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Idle,
    Stopped,
}

struct Worker {
    settings: Settings,
    link: Link,
    request: v1::LeaseRequest,
    patience: Duration,
    kernels: VecDeque<Arc<Kernel>>,
    tested_at: Option<Instant>,
}

/// Works until `stop`. It then checkpoints and gives its unit back, within five seconds.
pub async fn run(settings: Settings, stop: CancellationToken) -> anyhow::Result<Exit> {
    let (link, job) = (Link::open(&settings.access).await?, SlurmJob::current());
    let identity = v1::Worker {
        key: random_key()?,
        host: node::host(),
        slurm_job: job.as_ref().map(|job| job.id.clone()),
        slurm_array_index: job.and_then(|job| job.array_index),
        threads: settings.threads as u32,
        simd: settings.instruction_set.name().to_owned(),
        kernel_version: cubes_kernel::VERSION,
    };
    tracing::info!(host = identity.host, threads = identity.threads, simd = identity.simd, "worker starting");
    let (worker_key, campaign) = (identity.key.clone(), settings.campaign.clone());
    let request = v1::LeaseRequest {
        protocol: PROTOCOL_VERSION,
        worker: Some(identity),
        serial: 0,
        speed: None,
        campaign,
    };
    let patience = settings.patience.unwrap_or(FIRST_PATIENCE);
    let mut worker = Worker { settings, link, request, patience, kernels: VecDeque::new(), tested_at: None };
    let exit = worker.work(&stop).await;
    // This also frees a unit whose lease was granted just as the worker stopped. Expiry covers a failure here.
    let leave = |transport| async { WorkClient::new(transport).leave(v1::LeaveRequest { worker_key }).await };
    _ = timeout(Duration::from_millis(500), worker.link.try_once(leave)).await;
    exit
}

impl Worker {
    async fn work(&mut self, stop: &CancellationToken) -> anyhow::Result<Exit> {
        let (mut idle_since, mut polls) = (Instant::now(), 0);
        loop {
            let Some(response) = stop.run_until_cancelled(self.ask()).await.transpose()? else {
                return Ok(Exit::Stopped);
            };
            let [lease, checkpoint] =
                [response.lease_seconds, response.checkpoint_seconds].map(Duration::try_from_secs_f64);
            let (lease, checkpoint) = (lease?, checkpoint?);
            // Several attempts must fit in one lease.
            self.link.timeout = (lease / 6).max(Duration::from_secs(1));
            if let Some(unit) = response.unit {
                self.search(unit, checkpoint, stop).await?;
                (idle_since, polls) = (Instant::now(), 0);
            // Staying for longer than a lease means that a dead worker's unit finds a taker.
            } else if self.settings.exit_when_idle
                && (!response.may_have_work_later || idle_since.elapsed() > 2 * lease)
            {
                return Ok(Exit::Idle);
            } else {
                stop.run_until_cancelled(sleep(backoff(polls, checkpoint))).await;
                polls += 1;
            }
        }
    }

    async fn ask(&mut self) -> anyhow::Result<v1::LeaseResponse> {
        if self.tested_at.is_none_or(|at| at.elapsed() > SELF_TEST_EVERY) {
            let instruction_set = self.settings.instruction_set;
            spawn_blocking(move || cubes_kernel::self_test(instruction_set)).await??;
            tracing::info!("the self-test passed");
            self.tested_at = Some(Instant::now());
        }
        self.request.serial += 1;
        let request = &self.request;
        let response = self
            .link
            .call(self.patience, |transport| async {
                WorkClient::new(transport).lease(request.clone()).await
            })
            .await?;
        self.patience = self.settings.patience.unwrap_or(USUAL_PATIENCE);
        Ok(response)
    }

    async fn search(
        &mut self,
        unit: v1::Unit,
        checkpoint_every: Duration,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let (target, region, interval) = unit.check()?;
        tracing::debug!(campaign = unit.campaign, %interval, "leased a unit");
        let kept = self.take_kernel(target, &region);
        let worker_key = self.request.worker.as_ref().map(|worker| worker.key.clone()).unwrap_or_default();
        let report = v1::ReportRequest {
            worker_key,
            campaign_id: unit.campaign_id,
            lease: unit.lease,
            ..Default::default()
        };
        let (threads, instruction_set) = (self.settings.threads, self.settings.instruction_set);
        let kernel = move || kept.unwrap_or_else(|| Arc::new(Kernel::new(target, region, instruction_set)));
        let outcome = Job::start(kernel, interval, threads, report)
            .attend(&mut self.link, checkpoint_every, self.patience, stop)
            .await?;
        match outcome.kernel {
            Some(kernel) => self.kernels.push_front(kernel),
            // The search panicked. Either the unit or this machine is at fault, and the self-test tells which.
            None => self.tested_at = None,
        }
        if let Some(speed) = outcome.speed {
            self.request.speed = Some(self.request.speed.map_or(speed, |earlier| (earlier * speed).sqrt()));
        }
        Ok(())
    }

    fn take_kernel(&mut self, target: Target, region: &Region) -> Option<Arc<Kernel>> {
        let index =
            self.kernels.iter().position(|kernel| (kernel.target(), kernel.region()) == (target, region));
        let kernel = index.and_then(|index| self.kernels.remove(index));
        self.kernels.truncate(KERNELS_KEPT - 1);
        kernel
    }
}

fn random_key() -> anyhow::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| anyhow::anyhow!("no randomness for the worker's key: {error}"))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}
