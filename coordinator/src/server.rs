//! Starts the coordinator's parts, and stops them.

mod listener;
mod owner;

use crate::credentials::{Certificate, SiteCertificate, Tokens};
use crate::hooks::Hooks;
use crate::rules::sizing::{Growth, Policy};
use crate::storage::{Postgres, Storage};
use crate::store::{Database, Hook, Store};
use crate::{dashboard, rpc, system, upkeep};
use anyhow::Context;
use axum::serve::Listener as _;
use listener::Listener;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;
use tokio::task::JoinSet;
use tokio_util::sync::{CancellationToken, DropGuard};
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

/// A running coordinator. Dropping it stops it, with no thought for its hooks.
pub struct Coordinator {
    pub address: SocketAddr,
    pub http: SocketAddr,
    store: Arc<Store>,
    stop: CancellationToken,
    tasks: JoinSet<anyhow::Result<()>>,
    hooks: Hooks,
    _end_of_hooks: DropGuard,
    _postgres: Postgres,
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
        let storage = Storage::new(state.clone(), settings.database_url, settings.postgres_bin);
        let ownership = storage.take().await?;
        let certificate = Certificate::load(state, ownership.as_deref(), settings.certificate.as_ref())?;
        let tls =
            ServerTlsConfig::new().identity(certificate.identity.clone()).timeout(Duration::from_secs(10));
        let server = Server::builder().tls_config(tls).context("cannot use the certificate and its key")?;
        let grpc = Listener::bind(settings.listen, "--listen", settings.connections + 2 * SPARE_FILES)?;
        let web = Listener::bind(settings.http, "--http", settings.connections + SPARE_FILES)?;
        let (address, http) = (grpc.local_addr()?, web.local_addr()?);

        let postgres = storage.open(ownership.clone()).await?;
        let private = ownership.is_some().then(|| state.clone());
        let database = Database::open(postgres.tools.options.clone(), settings.connections, private).await?;
        storage.note_as_last_used()?;
        let store = Arc::new(Store::new(database, settings.policy, growth));
        let addresses =
            if settings.advertise.is_empty() { system::addresses_of(address) } else { settings.advertise };
        let tokens = Arc::new(Tokens::publish(state, ownership.as_deref(), &certificate, &addresses)?);

        let (mut tasks, page) = (JoinSet::new(), dashboard::router(store.clone(), http));
        let (stop, end_of_hooks) = (CancellationToken::new(), CancellationToken::new());
        let hooks = Hooks::new(store.clone(), end_of_hooks.clone());
        let controls =
            rpc::Controls { stop: stop.clone(), hooks: hooks.clone(), tools: postgres.tools.clone() };
        let (mut routes, health) = rpc::routes(&store, &tokens, controls)?;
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
        settings.on_solution.into_iter().for_each(|command| hooks.add(Hook::Solution, command));
        let _end_of_hooks = end_of_hooks.drop_guard();
        Ok(Self { address, http, store, stop, tasks, hooks, _end_of_hooks, _postgres: postgres })
    }

    /// Has a shell command run when a campaign finishes or stalls, and when no worker is left.
    pub fn on_event(&mut self, command: String) {
        self.hooks.add(Hook::Event, command);
    }

    /// Stops in good order: the hooks are told what is due, and the log says what they were not.
    pub async fn stop(self) {
        self.hooks.finish().await.iter().for_each(|left| tracing::warn!("{left}"));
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
