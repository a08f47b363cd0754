//! Backups, by `pg_dump` and `pg_restore` of the server's own version.

use crate::postgres::binaries;
use crate::storage::{Postgres, Storage, Tools};
use crate::store::database::{check_version, connect};
use crate::store::schema;
use anyhow::{Context, ensure};
use sqlx::PgConnection;
use std::fs::File;
use std::io::{Read, Seek, Write};
use std::path::Path;
use std::process::Stdio;
use tokio::io::AsyncReadExt;
use tokio::process::{Child, Command};

const PART_BYTES: usize = 1 << 16;

/// A file that cannot be restored.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct UnfitBackup(String);

/// A `pg_dump` at work.
pub struct Dump {
    child: Child,
    complaints: File,
}

impl Storage {
    /// Writes a backup, which is whole only if this succeeds. A private Postgres is started for it, so that must have
    /// no coordinator. The database is not migrated.
    pub async fn back_up(&self, file: &mut File) -> anyhow::Result<()> {
        ensure!(
            self.url.is_some() || self.has_private_folder(),
            "there is no database in {}",
            self.private_folder().display()
        );
        ensure!(
            self.url.is_some() || !self.was_last_elsewhere(),
            "the last coordinator of this state folder used another database: give its --database-url"
        );
        let postgres = self.reach().await?;
        let mut dump = Dump::start(&postgres.tools).await?;
        while let Some(part) = dump.next().await? {
            file.write_all(&part)?;
        }
        Ok(())
    }

    /// Loads a backup in one transaction, and migrates it. It refuses a database that has anything to lose.
    pub async fn restore(&self, backup: &Path) -> anyhow::Result<()> {
        let unfit = |cause: String| UnfitBackup(format!("cannot restore {}: {cause}", backup.display()));
        let open = || match backup.metadata() {
            Ok(metadata) if !metadata.is_file() => Err(unfit("it is not a regular file".into())),
            _ => File::open(backup).map_err(|error| unfit(error.to_string())),
        };
        let reader = binaries::newest(self.binaries.as_deref(), "pg_restore")?;
        check(&reader, open()?).await.map_err(|error| unfit(format!("{error:#}")))?;

        let postgres = self.reach().await?;
        let mut db = connect(&postgres.tools.options).await?;
        check_version(&db)?;
        let mut load = postgres.tools.client("pg_restore", &db)?;
        self.make_room(&mut db).await?;
        schema::begin_restoring(&mut db).await?;
        output_of(load.args(["--single-transaction", "--no-owner", "--no-acl", "--no-comments"]), open()?)
            .await?;
        if self.url.is_none() {
            self.note_as_last_used()?;
        }
        schema::migrate(&mut db).await
    }

    async fn reach(&self) -> anyhow::Result<Postgres> {
        self.open(if self.url.is_none() { self.take().await? } else { None }).await
    }

    /// A private database that a coordinator has made, and never used, is emptied. Any other must be empty.
    async fn make_room(&self, db: &mut PgConnection) -> anyhow::Result<()> {
        if self.url.is_some() {
            ensure!(!schema::is_in_use(db).await?, "that database is in use: restore into an empty one");
            return Ok(());
        }
        ensure!(
            !schema::holds_work(db).await?,
            "{} has campaigns already, which a restore would lose. Give --state a new folder",
            self.state.display()
        );
        Ok(schema::remove(db).await?)
    }
}

impl Dump {
    pub async fn start(tools: &Tools) -> anyhow::Result<Self> {
        let (mut db, complaints) = (connect(&tools.options).await?, tempfile::tempfile()?);
        ensure!(schema::is_a_ledger(&mut db).await?, "that database holds nothing of cubes");
        let mut command = tools.client("pg_dump", &db)?;
        command
            .args(["--format=custom", "--exclude-schema=restoring"])
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(complaints.try_clone()?);
        Ok(Self { child: command.spawn().context("cannot run pg_dump")?, complaints })
    }

    /// `None` comes only after the whole backup.
    pub async fn next(&mut self) -> anyhow::Result<Option<Vec<u8>>> {
        let mut part = Vec::with_capacity(PART_BYTES);
        if self.child.stdout.as_mut().expect("it is piped").read_buf(&mut part).await? > 0 {
            return Ok(Some(part));
        }
        let (status, mut said) = (self.child.wait().await?, String::new());
        _ = self.complaints.rewind().and_then(|()| self.complaints.read_to_string(&mut said));
        ensure!(status.success(), "pg_dump failed ({status}): {}", said.trim());
        Ok(None)
    }
}

/// Reads all of a backup, and then the migrations that it has had.
async fn check(pg_restore: &Path, mut backup: File) -> anyhow::Result<()> {
    output_of(Command::new(pg_restore).arg("--file=/dev/null"), backup.try_clone()?).await?;
    backup.rewind()?;
    let mut migrations = Command::new(pg_restore);
    let rows =
        output_of(migrations.args(["--data-only", "--table=_sqlx_migrations", "--file=-"]), backup).await?;
    let versions = rows.lines().filter_map(|row| row.split_once('\t')?.0.parse::<i64>().ok());
    let version = versions.max().context("it is no backup of cubes")?;
    ensure!(
        version <= schema::newest_migration(),
        "it has migration {version}, so a newer cubes wrote it: upgrade cubes"
    );
    Ok(())
}

/// The file is the standard input, since the server's user may have no right to open it.
async fn output_of(pg_restore: &mut Command, backup: File) -> anyhow::Result<String> {
    let output =
        pg_restore.stdin(backup).kill_on_drop(true).output().await.context("cannot run pg_restore")?;
    ensure!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}
