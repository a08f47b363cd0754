//! The connections to Postgres, and what to say when they fail.
//!
//! After a failover an open connection may never answer, nor fail. So work is done as an *attempt* with a
//! deadline, and when one passes, every connection is given up and new ones are made.
//!
//! A query that is only slow is ended by Postgres before that, and harms no other. One that nobody waits for
//! any longer has its connection closed, which Postgres notices too.

use super::{Result, StoreError, schema};
use crate::postgres::binaries::OLDEST_MAJOR;
use anyhow::{Context, ensure};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{ConnectOptions, Connection, PgConnection, PgPool, Row};
use std::io::Write;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use tokio_util::sync::CancellationToken;

const DEADLINE: Duration = Duration::from_secs(15);
/// A frozen coordinator must not keep the ledger's lock, and those that wait for it should hear why before
/// their deadline. A worker forgets a solution once it is acknowledged, so commits must be durable. No query
/// here is worth compiling, or sharing among processes, and the rows that they look up are in memory.
const SESSION: &str = "SET idle_in_transaction_session_timeout = '10s'; SET lock_timeout = '12s';
                       SET statement_timeout = '13s'; SET synchronous_commit = on; SET jit = off;
                       SET random_page_cost = 1.1; SET max_parallel_workers_per_gather = 0";
/// Not every server's system can do this.
const WATCH_FOR_CLOSING: &str = "SET client_connection_check_interval = '1s'";
/// A connection that is given back, and does not answer in this time, is still busy with an abandoned query.
const TIME_TO_FALL_IDLE: Duration = Duration::from_secs(2);
/// The connections that stay open, so that the ledger is in reach even when no more files can be opened.
const KEPT_OPEN: u32 = 3;
/// For how long one diagnosis answers all failures, and for how long it is not logged again.
const DIAGNOSIS_LASTS: Duration = Duration::from_secs(1);
const LOG_EVERY: Duration = Duration::from_secs(60);
/// Small writes still fit in a full server's old pages, so they do not show that it has recovered.
const FULL_LASTS: Duration = Duration::from_secs(15);
const DISK_FULL: &str = "53100";

pub struct Database {
    options: PgConnectOptions,
    connections: u32,
    /// The folder that holds the private server, if it is in use.
    folder: Option<PathBuf>,
    /// With the token that is cancelled when it is given up.
    pool: Mutex<(PgPool, CancellationToken)>,
    trouble: tokio::sync::Mutex<Option<Trouble>>,
}

struct Trouble {
    cause: String,
    is_full: bool,
    seen: Instant,
    logged: Instant,
}

impl Database {
    /// Connects, and brings the schema up to date.
    pub async fn open(
        options: PgConnectOptions,
        connections: u32,
        folder: Option<PathBuf>,
    ) -> anyhow::Result<Self> {
        let mut first = connect(&options).await?;
        check_version(&first)?;
        if folder.is_none() && connections > 1 {
            refuse_shared_sessions([&mut first, &mut connect(&options).await?]).await?;
        }
        schema::migrate(&mut first).await?;
        let pool = Mutex::new(new_pool(&options, connections));
        Ok(Self { options, connections, folder, pool, trouble: Default::default() })
    }

    pub fn pool(&self) -> PgPool {
        self.current().0.clone()
    }

    /// Does work that should take moments. A failure of the database comes back as its cause.
    pub async fn attempt<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let given_up = self.current().1.clone();
        let outcome = tokio::time::timeout(DEADLINE, self.attempt_at_length(work)).await;
        let Ok(outcome) = outcome else {
            self.reconnect(&given_up);
            return Err(self.diagnose(None).await);
        };
        outcome
    }

    /// Does work that may take hours. It is still ended if another attempt finds the connections dead.
    pub async fn attempt_at_length<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        let given_up = self.current().1.clone();
        match given_up.run_until_cancelled(work).await {
            None => Err(self.diagnose(None).await),
            Some(Err(StoreError::Database(error))) => {
                if matches!(error, sqlx::Error::PoolTimedOut) {
                    self.reconnect(&given_up);
                }
                Err(self.diagnose(Some(error)).await)
            }
            Some(outcome) => outcome,
        }
    }

    /// Fails if the database's disk is full, or was moments ago.
    pub async fn check_room(&self) -> Result<()> {
        let lately = |trouble: &&Trouble| trouble.is_full && trouble.seen.elapsed() < FULL_LASTS;
        let reported = self.trouble.lock().await.as_ref().filter(lately).map(|trouble| trouble.cause.clone());
        self.disk_fault().await.or(reported).map_or(Ok(()), |cause| Err(StoreError::Unavailable(cause)))
    }

    fn current(&self) -> MutexGuard<'_, (PgPool, CancellationToken)> {
        self.pool.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Replaces the pool whose token this is, unless another attempt already has.
    fn reconnect(&self, given_up: &CancellationToken) {
        let mut current = self.current();
        if !given_up.is_cancelled() {
            *current = new_pool(&self.options, self.connections);
            given_up.cancel();
        }
    }

    /// `None` stands for silence. A full disk stops Postgres altogether, so the disk is asked first.
    async fn diagnose(&self, error: Option<sqlx::Error>) -> StoreError {
        let mut latest = self.trouble.lock().await;
        if let Some(trouble) = latest.as_ref().filter(|trouble| trouble.seen.elapsed() < DIAGNOSIS_LASTS) {
            return StoreError::Unavailable(trouble.cause.clone());
        }
        let code = error.as_ref().and_then(|error| error.as_database_error()?.code());
        let is_full = code.is_some_and(|code| code == DISK_FULL);
        let cause = self.disk_fault().await.unwrap_or_else(|| match error {
            Some(sqlx::Error::PoolTimedOut) => {
                "the database is unavailable: no connection could be had".into()
            }
            Some(error) => format!("the database is unavailable: {error}"),
            None => format!("the database did not answer in {DEADLINE:?}, so its connections were made anew"),
        });
        let repeated = latest.take().filter(|last| last.cause == cause && last.logged.elapsed() < LOG_EVERY);
        if repeated.is_none() {
            tracing::error!("{cause}");
        }
        let (seen, logged) = (Instant::now(), repeated.map_or_else(Instant::now, |last| last.logged));
        *latest = Some(Trouble { cause: cause.clone(), is_full, seen, logged });
        StoreError::Unavailable(cause)
    }

    /// Only a write shows a quota, or a disk that has turned read-only.
    async fn disk_fault(&self) -> Option<String> {
        let folder = self.folder.clone()?;
        let write = move || {
            let probe = tempfile::tempfile_in(&folder)
                .and_then(|mut file| file.write_all(&[1; 1 << 16]).and(file.sync_data()));
            probe.err().map(|error| format!("cannot write in the state folder {}: {error}", folder.display()))
        };
        let outcome = tokio::time::timeout(DEADLINE / 3, tokio::task::spawn_blocking(write)).await;
        outcome.map_or_else(
            |_| Some("the state folder's disk does not answer".into()),
            |fault| fault.ok().flatten(),
        )
    }
}

/// One connection, outside any pool.
pub async fn connect(options: &PgConnectOptions) -> anyhow::Result<PgConnection> {
    let connected = tokio::time::timeout(DEADLINE, fit(options).connect()).await.context("no answer");
    connected.and_then(|connection| Ok(connection?)).context("cannot connect to Postgres")
}

pub fn major_version(connection: &PgConnection) -> u32 {
    connection.server_version_num().map_or(OLDEST_MAJOR, |number| number / 10_000)
}

pub fn check_version(connection: &PgConnection) -> anyhow::Result<()> {
    let major = major_version(connection);
    ensure!(
        major >= OLDEST_MAJOR,
        "the database is on Postgres {major}, and cubes needs {OLDEST_MAJOR} or later"
    );
    Ok(())
}

fn fit(options: &PgConnectOptions) -> PgConnectOptions {
    // PgBouncer refuses `extra_float_digits`, and since Postgres 12 the default loses no digits.
    options.clone().application_name("cubes").extra_float_digits(None).disable_statement_logging()
}

fn new_pool(options: &PgConnectOptions, connections: u32) -> (PgPool, CancellationToken) {
    let pool = PgPoolOptions::new()
        .max_connections(connections)
        .min_connections(KEPT_OPEN.min(connections))
        .idle_timeout(None)
        .max_lifetime(None)
        .acquire_timeout(Duration::from_secs(10))
        .test_before_acquire(false)
        .after_connect(|connection, _| {
            Box::pin(async move {
                _ = sqlx::Executor::execute(&mut *connection, WATCH_FOR_CLOSING).await;
                sqlx::Executor::execute(connection, SESSION).await.map(drop)
            })
        })
        .after_release(|connection, _| {
            Box::pin(async move {
                let answer = tokio::time::timeout(TIME_TO_FALL_IDLE, connection.ping()).await;
                answer.map_err(std::io::Error::from)?.map(|()| true)
            })
        })
        .connect_lazy_with(fit(options));
    (pool, CancellationToken::new())
}

/// Settings and prepared statements belong to a session. A pooler that shares sessions gives itself away by
/// serving two clients from one process, or one client from two.
async fn refuse_shared_sessions(clients: [&mut PgConnection; 2]) -> anyhow::Result<()> {
    let mut processes: Vec<i32> = Vec::new();
    for turn in [0, 0, 1, 1] {
        let asked = sqlx::raw_sql("SELECT pg_backend_pid()").fetch_one(&mut *clients[turn]);
        let row = tokio::time::timeout(DEADLINE, asked)
            .await
            .context("Postgres does not answer a second connection")?;
        processes.push(row?.try_get(0)?);
    }
    ensure!(
        matches!(processes[..], [a, b, c, d] if a == b && b != c && c == d),
        "the database URL leads to a pooler that shares sessions, such as PgBouncer in transaction mode: \
         use `pool_mode = session`, or connect to Postgres itself"
    );
    Ok(())
}
