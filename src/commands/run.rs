//! `cubes run`: Postgres, a coordinator and workers in one process, talking real gRPC.

use super::campaign::{Operator, print_summary};
use super::coordinator::{Database, address};
use crate::args::{Compute, RegionArgs, count, default_state};
use crate::output::{Format, print_family};
use crate::progress::Progress;
use crate::{runtime, signals};
use anyhow::bail;
use cubes_common::{Region, Target};
use cubes_coordinator::{CampaignState, Coordinator, Effort, Policy};
use cubes_proto::{Role, v1};
use cubes_worker::Exit;
use sha2::{Digest, Sha256};
use std::net::SocketAddr;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;

const POLICY: Policy = Policy {
    lease: Duration::from_secs(30),
    checkpoint: Duration::from_secs(1),
    unit_time: Duration::from_secs(120),
    check_share: 0.01,
};

/// The share of a run's time that its audit may add for counting primes, and again for searching.
const AUDIT_SHARE: f64 = 0.02;

#[derive(clap::Args)]
pub struct Run {
    /// The number to write as a sum of three cubes
    #[arg(allow_hyphen_values = true)]
    k: Target,
    #[command(flatten)]
    region: RegionArgs,
    /// Workers to start. They share the CPUs, unless --threads says how many each has
    #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
    workers: usize,
    #[command(flatten)]
    compute: Compute,
    /// Keep the campaign in this folder [default: a folder in the default state folder, removed when it ends]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    #[command(flatten)]
    database: Database,
    /// Where the dashboard is served [default: a free port on loopback]
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:0", hide_default_value = true, value_parser = address)]
    http: SocketAddr,
    /// Stop when a solution is found
    #[arg(long)]
    stop_at_first: bool,
    /// Print JSON Lines
    #[arg(long)]
    json: bool,
}

impl Run {
    pub fn run(self) -> anyhow::Result<()> {
        let (started, region) = (Instant::now(), self.region.region()?);
        // The name follows from the search, so the same command finds its campaign again.
        let name = format!("k{}-{}", self.k, hex::encode(&Sha256::digest(region.to_string())[..4]));
        let state = match &self.state {
            Some(state) => state.clone(),
            None => default_state()?.join("runs").join(&name),
        };
        let (campaign, audit) = runtime::block_on(2, self.conduct(&name, &region, &state))?;
        print_summary(
            &v1::Campaign { seconds: started.elapsed().as_secs_f64(), ..campaign.clone() },
            &[],
            self.json,
        )?;
        match (CampaignState::of(&campaign), audit) {
            (_, Some(audit)) if !audit.faults.is_empty() => bail!(
                "the campaign failed its audit. It is kept in {}, for `cubes campaign reopen` to repair:\n{}",
                state.display(),
                audit.faults.join("\n")
            ),
            (_, Some(_)) if self.state.is_none() => Ok(std::fs::remove_dir_all(state)?),
            (_, Some(_)) | (CampaignState::Stopped, _) => Ok(()),
            (CampaignState::Running | CampaignState::Paused | CampaignState::Complete, _) => bail!(
                "interrupted; the same command resumes the campaign, which is kept in {}",
                state.display()
            ),
            (ending, _) => bail!("the campaign is {ending}"),
        }
    }

    /// Returns the campaign as it stands once the workers have gone, and its audit if it came to that.
    async fn conduct(
        &self,
        name: &str,
        region: &Region,
        state: &Path,
    ) -> anyhow::Result<(v1::Campaign, Option<v1::Audit>)> {
        let (started, interrupt) = (Instant::now(), signals::stop_signal()?);
        let stop = interrupt.child_token();
        let mut coordinator =
            Coordinator::start(self.database.settings(state.to_owned(), self.http, POLICY)).await?;
        coordinator.heed_operators(interrupt.clone());
        tracing::info!("campaign {name}; dashboard at http://{}", coordinator.http);
        let mut operator = Operator::open(&Role::Operator.file_in(state)).await?;
        let search = Some(v1::Search::new(self.k, region));
        let created = operator
            .create(v1::CreateRequest {
                name: name.into(),
                search,
                priority: None,
                stop_at_first: self.stop_at_first,
                budget: None,
            })
            .await?;
        if CampaignState::of(&created) == CampaignState::Stopped && !self.stop_at_first {
            operator.steer(name, v1::steer_request::Action::Resume, None).await?;
        }
        // Any lease that is out belongs to an earlier run that was killed.
        coordinator.take_back_leases(name).await?;

        let settings = cubes_worker::Settings {
            access: Role::Worker.file_in(state),
            threads: self.compute.threads.unwrap_or((self.compute.threads() / self.workers).max(1)),
            instruction_set: self.compute.simd,
            campaign: Some(name.to_owned()),
            exit_when_idle: false,
            patience: None,
        };
        let mut workers: JoinSet<_> =
            (0..self.workers).map(|_| cubes_worker::run(settings.clone(), stop.clone())).collect();
        print_family(self.k, self.json)?;
        let mut printed = 0;
        let watched = tokio::select! {
            watched = self.watch(&mut operator, &created, &mut printed, &stop) => watched,
            error = coordinator.failure() => Err(error),
            error = first_failure(&mut workers) => Err(error),
        };
        stop.cancel();
        workers.join_all().await;
        watched?;
        Format::json_if(self.json).print(&operator.solutions(name, &mut printed).await?)?;
        let campaign = operator.campaign(name).await?;
        let audit = match CampaignState::of(&campaign) {
            CampaignState::Complete => {
                interrupt.run_until_cancelled(audit(operator, name, started.elapsed())).await.transpose()?
            }
            _ => None,
        };
        Ok((campaign, audit))
    }

    /// Prints solutions and progress until the campaign ends or is interrupted.
    async fn watch(
        &self,
        operator: &mut Operator,
        created: &v1::Campaign,
        printed: &mut i64,
        stop: &CancellationToken,
    ) -> anyhow::Result<()> {
        let roots = |campaign: &v1::Campaign| {
            campaign.tally.as_ref().and_then(|tally| tally.roots.parse().ok()).unwrap_or(0.0)
        };
        let mut progress = Progress::new(created.share_done, roots(created));
        while !stop.is_cancelled() {
            let campaign = operator.campaign(&created.name).await?;
            let solutions = operator.solutions(&created.name, printed).await?;
            progress.around(|| Format::json_if(self.json).print(&solutions))?;
            progress.update(campaign.share_done, roots(&campaign));
            if CampaignState::of(&campaign).has_ended() {
                break;
            }
            if campaign.disputed > created.disputed && self.workers < 3 {
                bail!(
                    "two workers disagree about an interval, so this machine may be faulty. Run again to have a third settle it"
                );
            }
            // The estimate lags, so look again well before it runs out.
            let pause = (campaign.seconds_left.unwrap_or(0.0) / 10.0).clamp(0.1, 1.0);
            stop.run_until_cancelled(tokio::time::sleep(Duration::from_secs_f64(pause))).await;
        }
        Ok(())
    }
}

async fn audit(operator: Operator, name: &str, run_time: Duration) -> anyhow::Result<v1::Audit> {
    let seconds = (AUDIT_SHARE * run_time.as_secs_f64()).min(Effort::USUAL_SECONDS);
    let request = v1::AuditRequest {
        name: name.into(),
        recount_seconds: seconds,
        search_seconds: Some(seconds),
        partial: false,
    };
    let mut operator = operator.without_timeout();
    let audit =
        operator.call(request, |mut client, request| async move { client.audit(request).await }).await?;
    if audit.faults.is_empty() {
        tracing::info!("the campaign passed its audit");
    }
    Ok(audit)
}

async fn first_failure(workers: &mut JoinSet<anyhow::Result<Exit>>) -> anyhow::Error {
    while let Some(ended) = workers.join_next().await {
        if let Err(error) = ended.map_err(anyhow::Error::from).flatten() {
            return error;
        }
    }
    std::future::pending().await
}
