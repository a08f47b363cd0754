//! A private Postgres server inside the state folder, on a Unix socket only.
//!
//! The server sees its folder as `/proc/self/fd/N`. That way it works where its own user could not walk the
//! real path, as under `/root`, and where the real path is too long for a socket.

mod binaries;

use crate::system::{end_with_this_thread, keep_across_exec};
use anyhow::{Context, bail, ensure};
use nix::sys::signal::{Signal, kill};
use nix::unistd::{Pid, Uid, User};
use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

const USER: &str = "cubes";
const PORT: u16 = 5432;
/// Recovery after a crash can take a while, on a slow shared disk above all.
const START_TIME: Duration = Duration::from_secs(300);
/// A server that keeps exiting for this long is not waiting for its predecessor to finish.
const FAILING_TIME: Duration = Duration::from_secs(20);

/// Runs the server, restarts it if it dies, and stops it when dropped.
pub struct PrivatePostgres {
    options: PgConnectOptions,
    stop: mpsc::Sender<()>,
    supervisor: Option<JoinHandle<()>>,
}

struct Installation {
    binaries: PathBuf,
    /// Open for as long as the server may run.
    folder: File,
    /// Postgres refuses to run as root.
    owner: Option<User>,
    _lock: File,
}

impl PrivatePostgres {
    pub async fn start(state: &Path, binaries: Option<&Path>) -> anyhow::Result<Self> {
        let installation = Installation::prepare(state, binaries)?;
        let options = PgConnectOptions::new_without_pgpass()
            .socket(installation.path())
            .port(PORT)
            .username(USER)
            .database("postgres");
        let options = options.ssl_mode(sqlx::postgres::PgSslMode::Disable);
        let ((stop, stopped), (exited, exits)) = (mpsc::channel(), mpsc::channel());
        let supervisor = Some(thread::spawn(move || installation.supervise(&stopped, &exited)));
        let (server, started) = (Self { options, stop, supervisor }, Instant::now());
        while let Err(error) = server.options.connect().await {
            if started.elapsed() > if exits.try_iter().count() > 0 { FAILING_TIME } else { START_TIME } {
                let log = state.join("postgres/log");
                let text = fs::read_to_string(&log).unwrap_or_default();
                bail!(
                    "Postgres did not start: {error}. {} ends: {}",
                    log.display(),
                    text.lines().last().unwrap_or_default()
                );
            }
            tokio::time::sleep(Duration::from_millis(25)).await;
        }
        Ok(server)
    }

    pub fn options(&self) -> PgConnectOptions {
        self.options.clone()
    }
}

impl Drop for PrivatePostgres {
    fn drop(&mut self) {
        _ = self.stop.send(());
        self.supervisor.take().map(JoinHandle::join);
    }
}

impl Installation {
    fn prepare(state: &Path, binaries: Option<&Path>) -> anyhow::Result<Self> {
        let lock = File::create(state.join("lock"))?;
        match lock.try_lock() {
            Err(fs::TryLockError::WouldBlock) => {
                bail!("another cubes is using the state folder {}", state.display())
            }
            // Some shared disks have no locks. Postgres's own lock file then still guards against this host.
            Err(fs::TryLockError::Error(error)) => tracing::warn!("cannot lock the state folder: {error}"),
            Ok(()) => {}
        }
        let path = state.join("postgres");
        let major =
            fs::read_to_string(path.join("data/PG_VERSION")).ok().and_then(|text| text.trim().parse().ok());
        let binaries = binaries::find(binaries, major)?;
        fs::DirBuilder::new().recursive(true).mode(0o700).create(&path)?;
        let unprivileged =
            || ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok().flatten());
        let owner = Uid::effective()
            .is_root()
            .then(|| unprivileged().context("Postgres needs a user named postgres or nobody"))
            .transpose()?;
        if let Some(owner) = &owner {
            chown(&path, Some(owner.uid.as_raw()), Some(owner.gid.as_raw()))?;
        }
        let installation = Self { binaries, folder: File::open(&path)?, owner, _lock: lock };
        if !path.join("data").exists() {
            installation.create_database(&path)?;
        }
        Ok(installation)
    }

    /// The data folder appears whole or not at all.
    fn create_database(&self, path: &Path) -> anyhow::Result<()> {
        for entry in fs::read_dir(path)?
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with("draft-"))
        {
            _ = fs::remove_dir_all(entry.path());
        }
        let draft = format!("draft-{}", std::process::id());
        let mut initdb = self.command("initdb");
        // Trust is safe: the only way in is a socket in a folder that nobody else can open.
        initdb
            .args(["--auth=trust", "--encoding=UTF8", "--locale=C", "--username", USER, "-D"])
            .arg(self.path().join(&draft));
        let output = initdb.output().context("cannot run initdb")?;
        ensure!(output.status.success(), "initdb failed: {}", String::from_utf8_lossy(&output.stderr).trim());
        Ok(fs::rename(path.join(draft), path.join("data"))?)
    }

    fn path(&self) -> PathBuf {
        format!("/proc/self/fd/{}", self.folder.as_raw_fd()).into()
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.binaries.join(program));
        // In a group of its own, so that Ctrl-C leaves it up for the last checkpoints.
        command.current_dir("/").stdin(Stdio::null()).process_group(0);
        if let Some(owner) = &self.owner {
            command.uid(owner.uid.as_raw()).gid(owner.gid.as_raw());
        }
        keep_across_exec(&mut command, &self.folder);
        end_with_this_thread(&mut command, Signal::SIGINT);
        command
    }

    fn spawn(&self) -> std::io::Result<std::process::Child> {
        let log = File::options().create(true).append(true).open(self.path().join("log"))?;
        let mut server = self.command("postgres");
        server.arg("-D").arg(self.path().join("data")).arg("-k").arg(self.path());
        server.args(["-p", &PORT.to_string(), "-c", "listen_addresses=", "-c", "log_checkpoints=off"]);
        server.stdout(log.try_clone()?).stderr(log).spawn()
    }

    fn supervise(&self, stopped: &mpsc::Receiver<()>, exited: &mpsc::Sender<()>) {
        let should_stop =
            || stopped.recv_timeout(Duration::from_millis(200)) != Err(RecvTimeoutError::Timeout);
        loop {
            match self.spawn() {
                Ok(mut server) => {
                    while let Ok(None) = server.try_wait() {
                        if should_stop() {
                            // SIGINT asks for a fast, clean shutdown.
                            _ = kill(Pid::from_raw(server.id() as i32), Signal::SIGINT);
                            _ = server.wait();
                            return;
                        }
                    }
                    tracing::warn!("Postgres stopped; starting it again");
                }
                Err(error) => tracing::error!("cannot run Postgres: {error}"),
            }
            _ = exited.send(());
            if should_stop() {
                return;
            }
        }
    }
}
