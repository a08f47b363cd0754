//! A private Postgres server inside the state folder, on a Unix socket only.

pub mod binaries;
mod installation;
mod mirror;
mod renewal;
mod takeover;
pub mod url;

use anyhow::{Context, bail};
use cubes_common::files::Ownership;
pub use installation::Installation;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};
use std::path::PathBuf;
use std::process::Child;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Weak};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const USER: &str = "cubes";
const PORT: u16 = 5432;
/// Recovery after a crash can take a while, on a slow shared disk above all.
const START_TIME: Duration = Duration::from_secs(300);
/// What Postgres says while the last processes of a server on this host are ending, and how long they get.
const PREDECESSOR_SIGNS: [&str; 2] = ["already exists", "is still in use"];
const PREDECESSOR_TIME: Duration = Duration::from_secs(20);

/// Runs the server, restarts it if it dies, and stops it when dropped.
pub struct PrivatePostgres {
    options: PgConnectOptions,
    stop: mpsc::Sender<()>,
    supervisor: Option<JoinHandle<()>>,
    installation: Arc<Installation>,
}

struct Supervisor {
    installation: Arc<Installation>,
    ownership: Arc<Ownership>,
    stopped: mpsc::Receiver<()>,
    /// Takes the cause of each exit, until the server has first come up.
    exited: mpsc::Sender<String>,
}

impl PrivatePostgres {
    pub async fn start(
        state: PathBuf,
        binaries: Option<PathBuf>,
        ownership: Arc<Ownership>,
    ) -> anyhow::Result<Self> {
        let (log, owner) = (state.join("postgres/log"), ownership.clone());
        let prepare = move || Installation::prepare(&state, binaries.as_deref(), &owner);
        let installation = Arc::new(tokio::task::spawn_blocking(prepare).await??);
        let options = PgConnectOptions::new_without_pgpass()
            .socket(installation.path())
            .port(PORT)
            .username(USER)
            .database("postgres")
            .ssl_mode(PgSslMode::Disable);
        let ((stop, stopped), (exited, exits)) = (mpsc::channel(), mpsc::channel());
        let (logged, started) = (installation.log_length(), Instant::now());
        let supervisor = Supervisor { installation: installation.clone(), ownership, stopped, exited };
        let supervisor =
            thread::Builder::new().spawn(move || supervisor.run()).context("cannot start a thread")?;
        let server = Self { options, stop, supervisor: Some(supervisor), installation };
        while let Err(error) = server.options.connect().await {
            let is_final = |cause: &String| {
                started.elapsed() > PREDECESSOR_TIME
                    || !PREDECESSOR_SIGNS.iter().any(|sign| cause.contains(sign))
            };
            let failed_fork =
                || server.installation.complaint_since(logged).filter(|said| said.contains("fork"));
            let timed_out = || (started.elapsed() > START_TIME).then(|| error.to_string());
            if let Some(cause) = exits.try_iter().find(is_final).or_else(failed_fork).or_else(timed_out) {
                bail!("Postgres did not start: {cause}. Its log is {}", log.display());
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
        Ok(server)
    }

    pub fn options(&self) -> PgConnectOptions {
        self.options.clone()
    }

    /// For as long as the server runs.
    pub fn installation(&self) -> Weak<Installation> {
        Arc::downgrade(&self.installation)
    }
}

impl Drop for PrivatePostgres {
    fn drop(&mut self) {
        _ = self.stop.send(());
        self.supervisor.take().map(JoinHandle::join);
    }
}

impl Supervisor {
    fn run(self) {
        let mut last_cause = None;
        loop {
            let (logged, started) = (self.installation.log_length(), Instant::now());
            let cause = match self.installation.spawn().map(|server| self.attend(server)) {
                Ok(None) => return,
                Ok(Some(status)) => self.installation.complaint_since(logged).unwrap_or(status),
                Err(error) => format!("cannot run it: {error}"),
            };
            let is_repeat = last_cause.as_ref() == Some(&cause) && started.elapsed() < Duration::from_secs(1);
            if self.exited.send(cause.clone()).is_err() && !is_repeat {
                tracing::warn!("Postgres stopped ({cause}); starting it again");
            }
            last_cause = Some(cause);
            if self.should_stop() {
                return;
            }
        }
    }

    /// Waits for the server to end. Returns its status, unless it was stopped on purpose.
    fn attend(&self, mut server: Child) -> Option<String> {
        loop {
            match server.try_wait() {
                Ok(None) if self.should_stop() => break,
                Ok(None) => {}
                Ok(Some(status)) => return Some(status.to_string()),
                Err(error) => return Some(error.to_string()),
            }
        }
        // SIGINT asks for a fast, clean shutdown. A replaced server has nothing to save, and may be frozen.
        let ending = if self.ownership.is_lost() { Signal::SIGQUIT } else { Signal::SIGINT };
        for signal in [ending, Signal::SIGCONT] {
            _ = kill(Pid::from_raw(server.id() as i32), signal);
        }
        _ = server.wait();
        None
    }

    /// Waits a moment first.
    fn should_stop(&self) -> bool {
        self.stopped.recv_timeout(Duration::from_millis(200)) != Err(RecvTimeoutError::Timeout)
            || self.ownership.is_lost()
    }
}
