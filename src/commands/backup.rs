//! `cubes coordinator backup` and `restore`.

use super::campaign::Operator;
use super::coordinator::Server;
use crate::args::{AccessArg, default_state};
use crate::output::say;
use crate::{bad_input, signals};
use anyhow::{Context, bail};
use cubes_common::files::{Draft, Replacement};
use cubes_proto::{LinkError, Role, v1};
use std::fs::File;
use std::io::{self, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tonic::{Code, Streaming};

/// For a coordinator to begin its answer.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(clap::Args)]
pub struct Backup {
    /// The file to write. An old one is replaced only by a whole backup
    file: PathBuf,
    #[command(flatten)]
    access: AccessArg,
    #[command(flatten)]
    server: Server,
}

#[derive(clap::Args)]
pub struct Restore {
    /// What `cubes coordinator backup` wrote
    file: PathBuf,
    /// The state folder to load it into [default: $CUBES_STATE, or ~/.local/state/cubes]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    #[command(flatten)]
    server: Server,
}

impl Backup {
    pub async fn run(&self) -> anyhow::Result<()> {
        let name = self.file.display();
        let file = Replacement::of(&self.file)
            .map_err(|error| bad_input(format!("cannot write {name}: {error}")))?;
        let mut dump = file.scratch()?;
        let fetched = signals::stop_signal()?.run_until_cancelled(self.fetch(&mut dump)).await;
        let written = fetched.context("interrupted").flatten().and_then(|()| {
            let bytes = dump.stream_position()?;
            dump.rewind()?;
            Draft::put_all_in_place(vec![file.draft(|mut file| io::copy(&mut dump, &mut file).map(drop))?])?;
            Ok(bytes)
        });
        let bytes = written.with_context(|| format!("no backup was made, and {name} is as it was"))?;
        tracing::info!("backed up to {name}: {} kB", bytes.div_ceil(1000));
        Ok(())
    }

    /// A private Postgres can be reached only on its own host, so its coordinator makes the backup, if there is one.
    async fn fetch(&self, dump: &mut File) -> anyhow::Result<()> {
        let access = self.access.path(Role::Operator)?;
        let storage = self.server.storage(access.parent().unwrap_or(Path::new(".")).to_owned());
        if self.server.url().is_some() || !access.exists() {
            return storage.back_up(dump).await;
        }
        match ask_coordinator(&access).await {
            Ok(mut parts) => {
                while let Some(message) = parts.message().await.map_err(LinkError::Refused)? {
                    dump.write_all(&message.part)?;
                }
                Ok(())
            }
            Err(error) => match error.downcast_ref() {
                Some(LinkError::Unreachable(_)) if !access.with_file_name("postgres").exists() => Err(error),
                Some(LinkError::Unreachable(_)) => storage.back_up(dump).await,
                Some(LinkError::Refused(status)) if status.code() == Code::Unimplemented => {
                    bail!("the coordinator is too old to make one: stop it, and try again")
                }
                _ => Err(error),
            },
        }
    }
}

async fn ask_coordinator(access: &Path) -> anyhow::Result<Streaming<v1::BackupResponse>> {
    let mut operator = Operator::open(access).await?.once_within(PATIENCE);
    operator
        .call(v1::BackupRequest {}, |mut client, request| async move { client.backup(request).await })
        .await
}

impl Restore {
    pub async fn run(&self) -> anyhow::Result<()> {
        let storage = self.server.storage(self.state.clone().map_or_else(default_state, Ok)?);
        signals::stop_signal()?
            .run_until_cancelled(storage.restore(&self.file))
            .await
            .context("interrupted")??;
        Ok(say!("restored; start the coordinator, and then new workers")?)
    }
}
