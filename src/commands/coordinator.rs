//! `cubes coordinator`.

use super::backup::{Backup, Restore};
use super::campaign::Operator;
use super::slurm::{Fleet, Part};
use crate::args::{AccessArg, default_state, duration};
use crate::output::say;
use crate::{bad_input, runtime, signals};
use anyhow::ensure;
use cubes_coordinator::{Growth, Policy, Settings, SiteCertificate, Storage};
use cubes_proto::{Role, v1};
use cubes_worker::node::{self, SlurmJob};
use std::net::{SocketAddr, ToSocketAddrs};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

const LEASE: Duration = Duration::from_secs(120);
const UNIT_TIME: Duration = Duration::from_secs(600);
/// A shared disk can show a folder for a minute after it has gone.
const STOPPING_TIME: Duration = Duration::from_secs(120);

#[derive(clap::Args)]
// A job script's arguments follow its own flags, and win.
#[command(args_override_self = true, args_conflicts_with_subcommands = true)]
pub struct Coordinator {
    #[command(subcommand)]
    order: Option<Order>,
    /// The folder for the access files, the certificate and the private Postgres [default: $CUBES_STATE, or ~/.local/state/cubes]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    #[command(flatten)]
    database: Database,
    /// Where workers connect. On a cluster use 0.0.0.0:PORT
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7333", value_parser = address)]
    listen: SocketAddr,
    /// An address for the access files, in place of this machine's own. It can be repeated
    #[arg(long, value_name = "HOST:PORT", value_parser = host_and_port)]
    advertise: Vec<String>,
    /// Where the dashboard, /metrics and /healthz are served, with no password
    #[arg(long, value_name = "ADDR", default_value = "127.0.0.1:7334", value_parser = address)]
    http: SocketAddr,
    /// How long a silent worker keeps its unit [default: 120s, and longer in proportion past 10,000 workers]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    lease: Option<Duration>,
    /// How often workers checkpoint [default: a sixth of the lease]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    checkpoint_every: Option<Duration>,
    /// How long a unit should take [default: 10min, and longer in proportion past 10,000 workers]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    unit_time: Option<Duration>,
    /// The share of intervals that a second worker searches again, such as 1% or 0.01
    #[arg(long, value_name = "SHARE", default_value = "1%", value_parser = share)]
    cross_check: f64,
    /// A shell command to run for each new solution, with CUBES_CAMPAIGN, CUBES_K, CUBES_X, CUBES_Y, CUBES_Z and CUBES_D set
    #[arg(long, value_name = "COMMAND")]
    on_solution: Option<String>,
    /// A shell command to run when CUBES_EVENT is "finished", "stalled" or "no workers left", with CUBES_CAMPAIGN and CUBES_DETAIL set too
    #[arg(long, value_name = "COMMAND")]
    on_event: Option<String>,
    /// The site's certificate chain in PEM, in place of a generated certificate
    #[arg(long, value_name = "FILE", requires_all = ["tls_key", "tls_name"])]
    tls_cert: Option<PathBuf>,
    /// Its private key in PEM
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_key: Option<PathBuf>,
    /// A name that it is valid for
    #[arg(long, value_name = "NAME", requires = "tls_cert")]
    tls_name: Option<String>,
    /// The authority that workers are to trust [default: the chain itself]
    #[arg(long, value_name = "FILE", requires = "tls_cert")]
    tls_ca: Option<PathBuf>,
}

#[derive(clap::Subcommand)]
enum Order {
    /// Stop a running coordinator in good order, from any host. Workers keep their leases
    Stop(AccessArg),
    /// Write the whole database to a file, whether or not the coordinator is running
    Backup(Backup),
    /// Load a backup into a new state folder, or an empty database. Then start the coordinator there
    Restore(Restore),
}

#[derive(clap::Args)]
pub struct Database {
    #[command(flatten)]
    server: Server,
    /// The most connections to open to the database
    #[arg(long, value_name = "N", default_value = "16", value_parser = clap::value_parser!(u32).range(1..=1000))]
    connections: u32,
}

#[derive(clap::Args)]
pub struct Server {
    /// Use this Postgres database, in place of a private server
    #[arg(long, value_name = "URL", env = "DATABASE_URL", hide_env_values = true)]
    database_url: Option<String>,
    /// The folder that holds the programs of Postgres, such as `initdb` and `pg_dump`
    #[arg(long, value_name = "DIR", env = "CUBES_POSTGRES_BIN")]
    postgres_bin: Option<PathBuf>,
}

impl Server {
    pub fn url(&self) -> Option<String> {
        self.database_url.clone().filter(|url| !url.is_empty())
    }

    pub fn storage(&self, state: PathBuf) -> Storage {
        Storage::new(state, self.url(), self.postgres_bin.clone())
    }
}

impl Database {
    /// Settings for a coordinator on a free port of loopback.
    pub fn settings(&self, state: PathBuf, http: SocketAddr, policy: Policy) -> Settings {
        Settings {
            state,
            database_url: self.server.url(),
            postgres_bin: self.server.postgres_bin.clone(),
            connections: self.connections,
            listen: ([127, 0, 0, 1], 0).into(),
            advertise: Vec::new(),
            http,
            certificate: None,
            policy,
            on_solution: None,
        }
    }
}

impl Coordinator {
    /// A time that is given is kept to. The others grow with the fleet.
    fn policy(&self) -> anyhow::Result<(Policy, Growth)> {
        let (lease, unit_time) = (self.lease.unwrap_or(LEASE), self.unit_time.unwrap_or(UNIT_TIME));
        let checkpoint = self.checkpoint_every.unwrap_or(lease / 6);
        if lease < Duration::from_millis(500) || checkpoint > lease / 2 {
            return Err(bad_input("--lease must be at least 500ms, and at least twice --checkpoint-every"));
        }
        let growth = Growth {
            lease: self.lease.is_none(),
            checkpoint: self.checkpoint_every.is_none(),
            unit_time: self.unit_time.is_none(),
        };
        Ok((Policy { lease, checkpoint, unit_time, check_share: self.cross_check }, growth))
    }

    pub fn run(self) -> anyhow::Result<()> {
        match &self.order {
            Some(Order::Stop(access)) => runtime::block_on(1, stop(&access.path(Role::Operator)?)),
            Some(Order::Backup(backup)) => runtime::block_on(1, backup.run()),
            Some(Order::Restore(restore)) => runtime::block_on(1, restore.run()),
            None => self.serve(),
        }
    }

    fn serve(self) -> anyhow::Result<()> {
        let (policy, growth) = self.policy()?;
        let state = self.state.map_or_else(default_state, Ok)?;
        let site = self.tls_cert.zip(self.tls_key).zip(self.tls_name);
        let settings = Settings {
            listen: self.listen,
            advertise: self.advertise,
            certificate: site.map(|((chain, key), name)| SiteCertificate {
                chain,
                key,
                authority: self.tls_ca,
                name,
            }),
            on_solution: self.on_solution,
            ..self.database.settings(state.clone(), self.http, policy)
        };
        runtime::block_on(node::cpus().clamp(2, 16), async {
            let stop = signals::stop_signal()?;
            let started = stop
                .run_until_cancelled(cubes_coordinator::Coordinator::start_growing(settings, growth))
                .await;
            let Some(mut coordinator) = started.transpose()? else { return Ok(()) };
            coordinator.heed_operators(stop.clone());
            self.on_event.into_iter().for_each(|command| coordinator.on_event(command));
            tracing::info!(
                "listening on {}; workers need {}",
                coordinator.address,
                Role::Worker.file_in(&state).display()
            );
            // A site's login name may stand for several hosts, and a job runs on none of them.
            let (http, host) = (coordinator.http, node::host());
            tracing::info!("a tunnel to the dashboard: ssh -J LOGIN-NODE -L {}:{http} {host}", http.port());
            tracing::info!("dashboard at http://{http}");
            if let Some(job) = SlurmJob::current() {
                tokio::spawn(Fleet::of(&Role::Worker.file_in(&state))?.enlist(job, Part::Coordinator));
            }
            let failure = stop.run_until_cancelled(coordinator.failure()).await;
            failure.map_or(Ok(()), Err)?;
            coordinator.stop().await;
            Ok(())
        })
    }
}

/// Where the access file lies in a state folder that has an owner, this waits until another could take that.
async fn stop(access: &Path) -> anyhow::Result<()> {
    // One attempt, since a second could reach the other of two coordinators.
    let mut operator = Operator::open(access).await?.once_within(STOPPING_TIME);
    let answer = operator
        .call(v1::StopRequest {}, |mut client, request| async move { client.stop(request).await })
        .await?;
    answer.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    let (asked, owner) = (Instant::now(), access.with_file_name("owner"));
    if !owner.exists() {
        return Ok(say!("the coordinator is stopping")?);
    }
    while owner.exists() {
        ensure!(
            asked.elapsed() < STOPPING_TIME,
            "the coordinator was asked to stop, and still has its state folder"
        );
        tokio::time::sleep(Duration::from_millis(100)).await;
    }
    Ok(say!("the coordinator has stopped")?)
}

pub fn address(text: &str) -> Result<SocketAddr, String> {
    let found = text.to_socket_addrs().map_err(|error| format!("{error}; write it like 127.0.0.1:7333"))?;
    found.min_by_key(SocketAddr::is_ipv6).ok_or_else(|| "that name has no address".to_owned())
}

fn host_and_port(text: &str) -> Result<String, &'static str> {
    let authority = text.parse::<tonic::codegen::http::uri::Authority>().ok();
    authority
        .filter(|authority| authority.port_u16().is_some())
        .map(|_| text.to_owned())
        .ok_or("write it like login1:7333")
}

fn share(text: &str) -> Result<f64, &'static str> {
    let (number, scale) = text.strip_suffix('%').map_or((text, 1.0), |number| (number, 100.0));
    let share = number.trim().parse::<f64>().ok().map(|number| number / scale);
    share.filter(|share| (0.0..=1.0).contains(share)).ok_or("must be from 0 to 1, or from 0% to 100%")
}
