//! Where the ledger is kept: in a private Postgres in the state folder, or on a server that is named by a URL.

use crate::postgres::{Installation, PrivatePostgres, binaries, url};
use crate::store::database;
use anyhow::{Context, anyhow};
use cubes_common::files::{Ownership, OwnershipError};
use sqlx::PgConnection;
use sqlx::postgres::PgConnectOptions;
use std::os::unix::fs::DirBuilderExt;
use std::path::PathBuf;
use std::sync::{Arc, Weak};
use tokio::process::Command;

/// Marks a state folder whose private database was left for another.
const ELSEWHERE: &str = "database-is-elsewhere";

/// The place of a ledger, which may not be there yet.
#[derive(Clone)]
pub struct Storage {
    pub(crate) state: PathBuf,
    pub(crate) url: Option<String>,
    pub(crate) binaries: Option<PathBuf>,
}

/// A server that answers. Dropping it stops a private one.
pub struct Postgres {
    pub tools: Tools,
    _private: Option<PrivatePostgres>,
    /// Last, so that it is given up once Postgres has stopped.
    _ownership: Option<Arc<Ownership>>,
}

/// The ways to reach that server.
#[derive(Clone)]
pub struct Tools {
    pub options: PgConnectOptions,
    storage: Storage,
    private: Weak<Installation>,
}

impl Storage {
    /// Without a URL, it is the private Postgres of the state folder. `binaries` has Postgres's programs.
    pub fn new(state: PathBuf, url: Option<String>, binaries: Option<PathBuf>) -> Self {
        Self { state, url, binaries }
    }

    pub(crate) fn private_folder(&self) -> PathBuf {
        self.state.join("postgres")
    }

    /// It may be a link to a disk that is not mounted.
    pub(crate) fn has_private_folder(&self) -> bool {
        self.private_folder().symlink_metadata().is_ok()
    }

    pub(crate) fn was_last_elsewhere(&self) -> bool {
        self.state.join(ELSEWHERE).exists()
    }

    /// Records that the ledger is now here. Only a database that has opened may displace the last one.
    pub(crate) fn note_as_last_used(&self) -> anyhow::Result<()> {
        let mark = self.state.join(ELSEWHERE);
        let noted = match self.url.is_some() && self.has_private_folder() {
            true => std::fs::write(&mark, ""),
            false if mark.exists() => std::fs::remove_file(&mark),
            false => Ok(()),
        };
        noted.with_context(|| format!("cannot update {}", mark.display()))
    }

    /// Makes the state folder, unless no Postgres is fit for it, and becomes its owner. Coordinators that share
    /// another database may share their state folder too, so that has none.
    pub(crate) async fn take(&self) -> anyhow::Result<Option<Arc<Ownership>>> {
        let (state, folder) = (self.state.display(), self.state.join("owner"));
        if self.url.is_none() {
            binaries::server(self.binaries.as_deref(), &self.private_folder())?;
        }
        let made = std::fs::DirBuilder::new().recursive(true).mode(0o700).create(&self.state);
        made.with_context(|| format!("cannot make the state folder {state}"))?;
        if self.url.is_some() {
            return Ok(None);
        }
        let take = move || {
            Ownership::take(&folder, |owner, wait| {
                tracing::info!(
                    "{owner} has the state folder, and is silent; taking over in {} s",
                    wait.as_secs()
                );
            })
        };
        match tokio::task::spawn_blocking(take).await? {
            Err(taken @ OwnershipError::Taken(_)) => {
                Err(anyhow!("another cubes is using the state folder {state}: {taken}"))
            }
            taken => {
                Ok(Some(Arc::new(taken.with_context(|| format!("cannot use the state folder {state}"))?)))
            }
        }
    }

    /// `ownership` is what [`Self::take`] gave.
    pub(crate) async fn open(&self, ownership: Option<Arc<Ownership>>) -> anyhow::Result<Postgres> {
        let private = match ownership.clone() {
            Some(ownership) => {
                Some(PrivatePostgres::start(self.state.clone(), self.binaries.clone(), ownership).await?)
            }
            None => None,
        };
        let (options, installation) = match &private {
            Some(private) => (private.options(), private.installation()),
            None => (url::parse(self.url.as_deref().unwrap_or_default())?, Weak::new()),
        };
        let tools = Tools { options, storage: self.clone(), private: installation };
        Ok(Postgres { tools, _private: private, _ownership: ownership })
    }
}

impl Tools {
    /// A program such as `pg_dump` that suits the server at the other end of `connection`, and connects to it.
    pub fn client(&self, program: &str, connection: &PgConnection) -> anyhow::Result<Command> {
        let Storage { url, binaries, .. } = &self.storage;
        let mut command = Command::from(match url {
            Some(url) => {
                let major = database::major_version(connection);
                url::client(&binaries::client(binaries.as_deref(), program, major)?, url)?
            }
            None => self.private.upgrade().context("Postgres has stopped")?.client(program),
        });
        command.kill_on_drop(true);
        Ok(command)
    }
}
