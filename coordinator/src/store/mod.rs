//! The ledger in Postgres. The coordinator keeps nothing that matters anywhere else.
//!
//! Writes are of two kinds. Storing a checkpoint or ending a lease changes one row, and needs no lock.
//! Whatever changes which units and intervals exist runs in a [`Change`], which holds one lock for the whole
//! database. That makes each such change a sequential program, even with two coordinators. It is rare
//! enough, twice for each unit, and kept short: long jobs go in steps, and sums are made outside it.
//!
//! The decisions are in [`crate::rules`], and the queries in the folder `queries`. In the schema a
//! campaign is a row of `series`, and a stage a row of `campaigns`.

mod audit;
mod bars;
mod campaigns;
mod checkpoints;
mod checks;
mod closing;
mod comparisons;
pub mod database;
mod deleting;
mod deriving;
mod errands;
mod forecasts;
mod holdings;
mod hunts;
mod launching;
mod leasing;
mod news;
mod queue;
mod reopening;
mod reports;
pub mod schema;
mod solutions;
mod stages;
mod steering;
mod sweep;
mod views;
mod widening;

pub use database::Database;
pub use news::{Hook, News};
pub use views::{Outlook, Sample, Viewpoint};

use crate::appraisal::Appraisals;
use crate::rules::sizing::{Growth, Policy};
use crate::story::Ration;
use checkpoints::Checkpoints;
use cubes_common::Position;
use cubes_proto::Invalid;
use errands::Errands;
use sqlx::{PgConnection, Postgres, Transaction, query_file};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use tokio::sync::{Mutex, MutexGuard, Semaphore};

/// Workers that may wait for their leases to be closed. Beyond that, the sweep closes them.
const CLOSERS: usize = 4;

/// A position, as a query gives it with `place_label`.
type Place = sqlx::types::Text<Position>;

pub struct Store {
    pub db: Database,
    policy: Policy,
    growth: Growth,
    /// The workers present, as of the last beat.
    fleet: AtomicU64,
    appraisals: Appraisals,
    checkpoints: Checkpoints,
    errands: Errands,
    closers: Semaphore,
    /// Of the lines in the log that any number of workers can cause.
    complaints: Ration,
    /// Changes queue here, so that they hold one connection between them and checkpoints have the rest.
    turn: Mutex<()>,
}

/// A transaction that holds the ledger's lock.
struct Change<'a> {
    transaction: Transaction<'static, Postgres>,
    store: &'a Store,
    _turn: MutexGuard<'a, ()>,
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    /// The ledger cannot be used just now, for this cause.
    #[error("{0}")]
    Unavailable(String),
    #[error("many workers are asking at once")]
    Busy,
    /// A unit of this stage is to be cut, and its appraisal is not at hand.
    #[error("stage #{0} has yet to be appraised")]
    Unappraised(i64),
    #[error(transparent)]
    Invalid(#[from] Invalid),
    #[error("there is no campaign named {0:?}")]
    NoCampaign(String),
    #[error("{0}")]
    NotFound(String),
    #[error("a different campaign is already named {0:?}")]
    NameTaken(String),
    /// The request is well formed, but cannot be granted as things stand.
    #[error("{0}")]
    Refused(String),
    #[error("this worker is barred: {0}")]
    Barred(String),
}

pub type Result<T, E = StoreError> = std::result::Result<T, E>;

impl Store {
    /// Workers are answered only while [`crate::upkeep`] serves its queues.
    pub fn new(db: Database, policy: Policy, growth: Growth) -> Self {
        Self {
            db,
            policy,
            growth,
            fleet: AtomicU64::new(0),
            appraisals: Appraisals::default(),
            checkpoints: checkpoints::queue(),
            errands: errands::queue(),
            closers: Semaphore::new(CLOSERS),
            complaints: Ration::default(),
            turn: Mutex::new(()),
        }
    }

    /// The times for the fleet as it is now.
    pub fn policy(&self) -> Policy {
        self.policy.for_fleet(self.growth, self.fleet.load(Relaxed))
    }

    /// Succeeds if the ledger can be written.
    pub async fn check_health(&self) -> Result<()> {
        self.db.check_room().await?;
        let mut change = self.change().await?;
        query_file!("queries/ledger/touch.sql").execute(change.db()).await?;
        change.commit().await
    }

    async fn change(&self) -> Result<Change<'_>> {
        let _turn = self.turn.lock().await;
        let mut transaction = self.db.pool().begin().await?;
        query_file!("queries/ledger/lock.sql").execute(&mut *transaction).await?;
        Ok(Change { transaction, store: self, _turn })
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
