//! Starts the coordinator's parts, and stops them.

mod listener;
mod owner;

use crate::credentials::{Certificate, SiteCertificate, Tokens};
use crate::postgres::{self, PrivatePostgres};
use crate::rules::sizing::{Growth, Policy};
use crate::store::{Database, News, Store};
use crate::{announce, dashboard, rpc, system, upkeep};
use anyhow::Context;
use axum::serve::Listener as _;
use cubes_common::files::Ownership;
use listener::Listener;
use std::net::SocketAddr;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::task::JoinSet;
use tokio_util::sync::CancellationToken;
use tonic::transport::{Server, ServerTlsConfig};

/// Open files that are kept for the coordinator's own use, and as many again that workers leave to the dashboard.
const SPARE_FILES: u32 = 16;

pub struct Settings {
    pub state: PathBuf,
    /// Without one, a private Postgres is started in the state folder.
    pub database_url: Option<String>,
    pub postgres_bin: Option<PathBuf>,
    pub connections: u32,
    pub listen: SocketAddr,
    /// The addresses for the access files. If empty, they are worked out from `listen`.
    pub advertise: Vec<String>,
    pub http: SocketAddr,
    pub certificate: Option<SiteCertificate>,
    pub policy: Policy,
    pub on_solution: Option<String>,
}

/// A running coordinator. Dropping it stops it.
pub struct Coordinator {
    pub address: SocketAddr,
    pub http: SocketAddr,
    store: Arc<Store>,
    stop: CancellationToken,
    tasks: JoinSet<anyhow::Result<()>>,
    _postgres: Option<PrivatePostgres>,
    /// Last, so that it is given up once Postgres has stopped.
    _ownership: Option<Arc<Ownership>>,
}

impl Coordinator {
    /// Returns once the access files are written and calls are being served.
    pub async fn start(settings: Settings) -> anyhow::Result<Self> {
        Self::start_growing(settings, Growth::default()).await
    }

    /// The same, with some times of the policy growing with the fleet.
    pub async fn start_growing(settings: Settings, growth: Growth) -> anyhow::Result<Self> {
        let state = &settings.state;
        system::allow_many_connections();
        let made = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(state);
        made.with_context(|| format!("cannot make the state folder {}", state.display()))?;
        // Coordinators that share another database may share their state folder too.
        let ownership = match settings.database_url {
            Some(_) => None,
            None => Some(owner::take(state.clone()).await?),
        };
        let certificate = Certificate::load(state, ownership.as_deref(), settings.certificate.as_ref())?;
        let tls =
            ServerTlsConfig::new().identity(certificate.identity.clone()).timeout(Duration::from_secs(10));
        let server = Server::builder().tls_config(tls).context("cannot use the certificate and its key")?;
        let grpc = Listener::bind(settings.listen, "--listen", settings.connections + 2 * SPARE_FILES)?;
        let web = Listener::bind(settings.http, "--http", settings.connections + SPARE_FILES)?;
        let (address, http) = (grpc.local_addr()?, web.local_addr()?);

        let (postgres, options) = match ownership.clone() {
            Some(ownership) => {
                let postgres =
                    PrivatePostgres::start(state.clone(), settings.postgres_bin, ownership).await?;
                let options = postgres.options();
                (Some(postgres), options)
            }
            None => (None, postgres::url::parse(&settings.database_url.unwrap_or_default())?),
        };
        let database =
            Database::open(options, settings.connections, postgres.is_some().then(|| state.clone())).await?;
        let store = Arc::new(Store::new(database, settings.policy, growth));
        let addresses =
            if settings.advertise.is_empty() { system::addresses_of(address) } else { settings.advertise };
        let tokens = Arc::new(Tokens::publish(state, ownership.as_deref(), &certificate, &addresses)?);

        let (mut tasks, page) = (JoinSet::new(), dashboard::router(store.clone(), http));
        let stop = CancellationToken::new();
        let (mut routes, health) = rpc::routes(&store, &tokens, stop.clone())?;
        if let Some(ownership) = &ownership {
            routes = owner::guard(routes, Arc::downgrade(ownership));
            tasks.spawn(owner::watch(Arc::downgrade(ownership)));
        }
        let server = server
            .max_concurrent_streams(64)
            .http2_keepalive_interval(Some(Duration::from_secs(300)))
            .http2_keepalive_timeout(Some(Duration::from_secs(60)))
            .add_routes(routes);
        tasks.spawn(async move { Ok(server.serve_with_incoming(grpc.into_stream()).await?) });
        tasks.spawn(async move { Ok(axum::serve(web, page).await?) });
        tasks.spawn(upkeep::run(store.clone(), tokens, health));
        if let Some(command) = settings.on_solution {
            tasks.spawn(announce::run(store.clone(), News::Solution, command));
        }
        Ok(Self { address, http, store, stop, tasks, _postgres: postgres, _ownership: ownership })
    }

    /// Has a shell command run when a campaign finishes or stalls, and when no worker is left.
    pub fn on_event(&mut self, command: String) {
        self.tasks.spawn(announce::run(self.store.clone(), News::Event, command));
    }

    /// Cancels `stop` when an operator asks the coordinator to stop. It is for the caller to do so.
    pub fn heed_operators(&self, stop: CancellationToken) {
        let asked = self.stop.clone();
        tokio::spawn(async move {
            asked.cancelled().await;
            stop.cancel();
        });
    }

    /// Ends a campaign's leases now, for when their holders are known to be dead.
    pub async fn take_back_leases(&self, campaign: &str) -> anyhow::Result<()> {
        Ok(self.store.db.attempt(self.store.take_back_leases(campaign)).await?)
    }

    /// Waits until some part of the coordinator fails.
    pub async fn failure(&mut self) -> anyhow::Error {
        match self.tasks.join_next().await {
            Some(Ok(Err(error))) => error,
            Some(Err(panic)) => panic.into(),
            _ => anyhow::anyhow!("the coordinator stopped serving"),
        }
    }
}
