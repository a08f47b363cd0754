//! The ledger in Postgres. The coordinator keeps nothing that matters anywhere else.
//!
//! A plain checkpoint is one statement on one row. Everything that changes which units and intervals exist
//! runs in a [`Change`], which holds one lock for the whole database. That makes each such change a
//! sequential program, even with two coordinators, and it is rare enough: twice for each unit.

mod audit;
mod campaigns;
mod checks;
mod closing;
mod leasing;
mod reopening;
mod reports;
mod solutions;
mod sweep;
mod views;

pub use solutions::Announcement;
pub use views::WorkerPage;

use crate::sizing::{Plans, Policy};
use anyhow::Context;
use cubes_common::{Interval, Position};
use cubes_proto::Invalid;
use sqlx::migrate::MigrateError;
use sqlx::postgres::{PgConnectOptions, PgPoolOptions, PgRow};
use sqlx::{ConnectOptions, PgConnection, PgPool, Postgres, Row, Transaction};
use std::time::Duration;
use tokio::sync::{Mutex, MutexGuard};

/// The advisory lock of a [`Change`]: "cubes" in ASCII.
const LEDGER_LOCK: i64 = 0x63_75_62_65_73;

pub struct Store {
    pool: PgPool,
    policy: Policy,
    plans: Plans,
    /// Changes queue here, so that they hold one connection between them and checkpoints have the rest.
    turn: Mutex<()>,
}

/// A transaction that holds the ledger's lock.
struct Change<'a> {
    transaction: Transaction<'static, Postgres>,
    policy: &'a Policy,
    _turn: MutexGuard<'a, ()>,
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("there is no campaign named {0:?}")]
    NoCampaign(String),
    #[error("a different campaign is already named {0:?}")]
    NameTaken(String),
    /// The request is well formed, but cannot be granted as things stand.
    #[error("{0}")]
    Refused(String),
    #[error("this worker is barred: {0}")]
    Barred(String),
}

type Result<T, E = StoreError> = std::result::Result<T, E>;

impl Store {
    /// Connects, and brings the schema up to date.
    pub async fn open(options: PgConnectOptions, connections: u32, policy: Policy) -> anyhow::Result<Self> {
        let options = options.application_name("cubes").disable_statement_logging();
        let mut first = options.connect().await.context("cannot connect to Postgres")?;
        match sqlx::migrate!("../migrations").run(&mut first).await {
            Err(MigrateError::VersionMissing(version)) => anyhow::bail!(
                "the database has migration {version}, so a newer cubes wrote it: upgrade cubes. Nothing was changed"
            ),
            result => result.context("cannot bring the database up to date")?,
        }
        let pool = PgPoolOptions::new()
            .max_connections(connections)
            .acquire_timeout(Duration::from_secs(10))
            .test_before_acquire(false)
            .after_connect(|connection, _| {
                // A frozen coordinator must not keep the ledger's lock. A worker forgets a solution once it is
                // acknowledged, so commits must be durable. No query here is worth compiling.
                let settings = "SET idle_in_transaction_session_timeout = '30s'; SET synchronous_commit = on; SET jit = off";
                Box::pin(async move { sqlx::Executor::execute(connection, settings).await.map(drop) })
            })
            .connect_lazy_with(options);
        Ok(Self { pool, policy, plans: Plans::default(), turn: Mutex::new(()) })
    }

    pub fn policy(&self) -> &Policy {
        &self.policy
    }

    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1").execute(&self.pool).await?;
        Ok(())
    }

    async fn change(&self) -> Result<Change<'_>> {
        let _turn = self.turn.lock().await;
        let mut transaction = self.pool.begin().await?;
        sqlx::query("SELECT pg_advisory_xact_lock($1)").bind(LEDGER_LOCK).execute(&mut *transaction).await?;
        Ok(Change { transaction, policy: &self.policy, _turn })
    }
}

impl Change<'_> {
    fn db(&mut self) -> &mut PgConnection {
        &mut self.transaction
    }

    async fn commit(self) -> Result<()> {
        Ok(self.transaction.commit().await?)
    }
}

/// Parses a column that a query has cast to text, such as a `numeric` or a position.
fn parsed<T: std::str::FromStr<Err: std::error::Error + Send + Sync + 'static>>(
    row: &PgRow,
    column: &str,
) -> Result<T> {
    Ok(row.try_get::<&str, _>(column)?.parse().map_err(|error| sqlx::Error::Decode(Box::new(error)))?)
}

/// Reads the columns `start_at` and `end_at`, given as labels.
fn interval_of(row: &PgRow) -> Result<Interval> {
    Ok(Interval { start: parsed::<Position>(row, "start_at")?, end: parsed(row, "end_at")? })
}
