//! Asks for a unit, searches it, and asks again.

use crate::kernels::Kernels;
use crate::node::{self, SlurmJob};
use crate::pacer::Pacer;
use crate::speed;
use crate::unit::{Job, Terms};
use cubes_kernel::{CoreClock, InstructionSet, Till};
use cubes_proto::v1::{self, work_client::WorkClient};
use cubes_proto::{Link, PROTOCOL_VERSION, backoff};
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;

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
    kernels: Kernels,
}

/// Works until `stop`. It then checkpoints and gives its unit back, within five seconds.
pub async fn run(settings: Settings, stop: CancellationToken) -> anyhow::Result<Exit> {
    let (link, job) = (Link::open(&settings.access).await?, SlurmJob::current());
    let identity = v1::Worker {
        key: random_key()?,
        // A container may not have its machine's name, by which the coordinator judges hosts.
        host: std::env::var("CUBES_HOST").ok().filter(|name| !name.is_empty()).unwrap_or_else(node::host),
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
    let mut worker =
        Worker { kernels: Kernels::new(settings.instruction_set), settings, link, request, patience };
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
            let terms @ Terms { lease, checkpoint } =
                Terms::read(response.lease_seconds, response.checkpoint_seconds)?;
            // Several attempts must fit in one lease.
            self.link.timeout = (lease / 6).max(Duration::from_secs(1));
            if let Some(unit) = response.unit {
                self.search(unit, terms, response.is_untimed, stop).await?;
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
        self.kernels.test_if_due().await?;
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
        terms: Terms,
        is_untimed: bool,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let (target, region, interval) = unit.check()?;
        tracing::info!(campaign = unit.campaign, lease = unit.lease, %interval, "leased a unit");
        let worker_key = self.request.worker.as_ref().map(|worker| worker.key.clone()).unwrap_or_default();
        let report = v1::ReportRequest {
            worker_key,
            campaign_id: unit.campaign_id,
            lease: unit.lease,
            ..Default::default()
        };
        let (kernel, threads) = (self.kernels.take(target, region), self.settings.threads);
        let pacer = is_untimed.then(|| Pacer::new(&unit, &self.settings, terms.checkpoint));
        let prepare = move |clock: &CoreClock| {
            let kernel = kernel(clock);
            pacer.into_iter().for_each(|pacer| pacer.time_if_worthwhile(&kernel));
            kernel
        };
        let till = unit.receipt_worth.map(Till::new).unwrap_or_default();
        let outcome = Job::start(prepare, interval, till, threads, report)
            .attend(&mut self.link, terms, self.patience, stop)
            .await?;
        self.kernels.give_back(outcome.kernel);
        self.request.speed = speed::after(self.request.speed, threads, outcome.work);
        Ok(())
    }
}

fn random_key() -> anyhow::Result<String> {
    let mut bytes = [0; 16];
    getrandom::fill(&mut bytes)
        .map_err(|error| anyhow::anyhow!("no randomness for the worker's key: {error}"))?;
    Ok(format!("{:032x}", u128::from_le_bytes(bytes)))
}
