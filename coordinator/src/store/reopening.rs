//! Taking back work that can no longer be trusted. Solutions stay, since each passed the exact test.
//!
//! A suspect may have millions of intervals. So the order to reopen them is stored, and carried out in short
//! steps, between which leasing goes on. Any coordinator can take the next step, and until the last no
//! stage completes or passes an audit.

use super::{Change, Place, Result, Store, StoreError, campaigns};
use crate::rules::stretches::{Stretch, join};
use crate::states::CheckState;
use cubes_common::{Position, limits};
use cubes_proto::{Invalid, check_text, v1};
use serde_json::{Value, json};
use sqlx::{PgExecutor, query_file, query_file_as, query_file_scalar};
use std::fmt;

/// The most intervals that one step reopens, and the most that it looks at.
const STEP: usize = 500;
const WINDOW: i64 = 20_000;

/// Whose work is in doubt. Exactly one of these is given.
#[derive(Default)]
pub struct Suspect {
    pub kernel_version: Option<i64>,
    pub host: Option<String>,
    pub worker: Option<i64>,
}

/// An interval in which a suspect had a part.
struct Touched {
    id: i64,
    cost: f64,
    own: bool,
    checked: Option<CheckState>,
}

/// A row of `units` or `intervals` that is to wait again.
struct Taken {
    stage: i64,
    kind: String,
    start: Place,
    end: Place,
    cost: f64,
    must_check: bool,
}

impl Store {
    /// Returns when it is done. If the caller stops waiting, the coordinator still finishes it.
    pub async fn reopen(&self, request: &v1::ReopenRequest) -> Result<v1::ReopenResponse> {
        if let Some(interval) = &request.interval {
            return self.db.attempt(self.reopen_one(interval, request.dry_run)).await;
        }
        // Clients from before hosts and workers could be named send only a version, which may be 0.
        let by_version = request.host.is_none() && request.worker.is_none() || request.kernel_version != 0;
        let suspect = Suspect::named(
            by_version.then_some(request.kernel_version),
            request.host.clone(),
            request.worker,
        )?;
        self.db.attempt(suspect.check_known(&self.db.pool())).await?;
        if request.dry_run {
            return self.count_reopened(&suspect).await;
        }
        let order = async {
            let mut change = self.change().await?;
            if request.bar {
                change.bar(&suspect, "an operator barred it").await?;
            }
            let order = change.order_reopening(&suspect).await?;
            change.commit().await.map(|()| order)
        };
        let order = self.db.attempt(order).await?;
        while self.db.attempt(self.reopen_more(Some(order))).await? {}
        let done =
            async { Ok(query_file!("queries/reopening/next.sql", order).fetch_one(&self.db.pool()).await?) };
        let done = self.db.attempt(done).await?;
        Ok(v1::ReopenResponse { intervals: done.intervals as u64, cost: done.cost })
    }

    /// Takes a step of this order, or of any. False if there was none to take.
    pub async fn reopen_more(&self, order: Option<i64>) -> Result<bool> {
        let next = query_file!("queries/reopening/next.sql", order).fetch_optional(&self.db.pool()).await?;
        let Some(next) = next.filter(|next| !next.done) else { return Ok(false) };
        let mut change = self.change().await?;
        change.take_step(next.id).await?;
        change.commit().await.map(|()| true)
    }

    async fn reopen_one(
        &self,
        at: &v1::reopen_request::Interval,
        dry_run: bool,
    ) -> Result<v1::ReopenResponse> {
        let position: Position = at.position.parse().map_err(|error| Invalid::new("interval", error))?;
        let mut change = self.change().await?;
        let (stage, _) = campaigns::find_stage(change.db(), &at.campaign).await?;
        let found = query_file!("queries/reopening/interval_at.sql", stage, position.to_string())
            .fetch_optional(change.db())
            .await?;
        let found = found.ok_or_else(|| {
            StoreError::NotFound(format!("no finished interval of {:?} holds {position}", at.campaign))
        })?;
        if !dry_run {
            change.reopen_intervals(&[], &[found.id]).await?;
        }
        change.commit().await.map(|()| v1::ReopenResponse { intervals: 1, cost: found.cost })
    }

    async fn count_reopened(&self, suspect: &Suspect) -> Result<v1::ReopenResponse> {
        let last = async {
            Ok(query_file_scalar!("queries/reopening/last_interval.sql").fetch_one(&self.db.pool()).await?)
        };
        let (last, mut reached, mut total) = (self.db.attempt(last).await?, 0, v1::ReopenResponse::default());
        while reached < last {
            let touched;
            (touched, reached) = self.db.attempt(suspect.touched(&self.db.pool(), reached, last)).await?;
            for interval in touched.iter().filter(|interval| interval.falls()) {
                (total.intervals, total.cost) = (total.intervals + 1, total.cost + interval.cost);
            }
        }
        Ok(total)
    }
}

impl Change<'_> {
    /// Discards what the suspect has reported under live leases, stores the order, and takes its first step.
    pub(super) async fn order_reopening(&mut self, suspect: &Suspect) -> Result<i64> {
        let (version, host, worker) = (suspect.kernel_version, suspect.host.as_deref(), suspect.worker);
        query_file!("queries/reopening/discard_leases.sql", version, host, worker).execute(self.db()).await?;
        let order = query_file_scalar!("queries/reopening/order.sql", version, host, worker)
            .fetch_one(self.db())
            .await?;
        self.take_step(order).await.map(|()| order)
    }

    async fn take_step(&mut self, order: i64) -> Result<()> {
        let row = query_file!("queries/reopening/next.sql", order).fetch_one(self.db()).await?;
        if row.done {
            return Ok(());
        }
        let suspect = Suspect { kernel_version: row.kernel_version, host: row.host, worker: row.worker };
        let (touched, reached) = suspect.touched(self.db(), row.reached, row.last_interval).await?;
        let (fallen, confirmed): (Vec<_>, Vec<_>) = touched.iter().partition(|interval| interval.falls());
        let ids = |own| {
            Vec::from_iter(fallen.iter().filter(|interval| interval.own == own).map(|interval| interval.id))
        };
        self.reopen_intervals(&ids(true), &ids(false)).await?;
        for host in self.void_checks(&Vec::from_iter(confirmed.iter().map(|interval| interval.id))).await? {
            self.check_if_new(&host).await?;
        }
        let (count, cost) = (fallen.len() as i64, fallen.iter().map(|interval| interval.cost).sum::<f64>());
        query_file!("queries/reopening/advance.sql", order, reached, count, cost).execute(self.db()).await?;
        if reached == row.last_interval {
            tracing::warn!(intervals = row.intervals + count, "reopened the work of {suspect}");
        }
        Ok(())
    }

    /// Turns intervals back into units. Those that are `doubtful` will be cross-checked whatever the share.
    pub(super) async fn reopen_intervals(&mut self, plain: &[i64], doubtful: &[i64]) -> Result<()> {
        let all = [plain, doubtful].concat();
        let hosts = self.void_checks(&all).await?;
        let taken = query_file_as!(Taken, "queries/reopening/take_intervals.sql", &all, doubtful)
            .fetch_all(self.db())
            .await?;
        self.queue(taken.into_iter().map(Into::into).collect()).await?;
        for host in hosts {
            self.check_if_new(&host).await?;
        }
        Ok(())
    }

    /// Adds waiting units, joined to each other and to those that wait already.
    pub(super) async fn queue(&mut self, stretches: Vec<Stretch>) -> Result<()> {
        let mut stretches = join(stretches);
        let neighbours = query_file_as!(Taken, "queries/units/take_neighbours.sql", rows(&stretches))
            .fetch_all(self.db())
            .await?;
        stretches.extend(neighbours.into_iter().map(Into::into));
        let stretches = join(stretches);
        query_file!("queries/units/insert.sql", rows(&stretches)).execute(self.db()).await?;
        self.derive(&Vec::from_iter(stretches.iter().map(|stretch| stretch.stage))).await
    }
}

impl Suspect {
    pub(super) fn named(
        kernel_version: Option<u32>,
        host: Option<String>,
        worker: Option<i64>,
    ) -> Result<Self, Invalid> {
        host.iter().try_for_each(|host| check_text("host", host, limits::LABEL_CHARS))?;
        match (kernel_version, &host, worker) {
            (Some(_), None, None) | (None, Some(_), None) | (None, None, Some(_)) => {
                Ok(Self { kernel_version: kernel_version.map(i64::from), host, worker })
            }
            _ => Err(Invalid::new("suspect", "name one kernel version, host or worker")),
        }
    }

    /// A mistyped host would otherwise look like one with nothing to reopen.
    async fn check_known(&self, db: impl PgExecutor<'_>) -> Result<()> {
        let known =
            query_file_scalar!("queries/bars/is_known.sql", self.host, self.worker).fetch_one(db).await?;
        if known || self.kernel_version.is_some() {
            Ok(())
        } else {
            Err(StoreError::NotFound(format!("{self} has never asked for work")))
        }
    }

    /// One step's worth of intervals after the id `reached`, and the id that this comes to.
    async fn touched(&self, db: impl PgExecutor<'_>, reached: i64, last: i64) -> Result<(Vec<Touched>, i64)> {
        let (Self { kernel_version, host, worker }, end) = (self, last.min(reached + WINDOW));
        let touched = query_file_as!(
            Touched,
            "queries/reopening/touched.sql",
            *kernel_version,
            host.as_deref(),
            *worker,
            reached,
            end,
            STEP as i64
        )
        .fetch_all(db)
        .await?;
        let reached = touched.get(STEP - 1).map_or(end, |interval| interval.id);
        Ok((touched, reached))
    }
}

impl fmt::Display for Suspect {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.kernel_version.iter().try_for_each(|version| write!(f, "kernel version {version}"))?;
        self.host.iter().try_for_each(|host| write!(f, "host {host:?}"))?;
        self.worker.iter().try_for_each(|worker| write!(f, "worker {worker}"))
    }
}

impl Touched {
    /// An interval that the suspect merely confirmed stands, as one that was never checked.
    fn falls(&self) -> bool {
        self.own || self.checked != Some(CheckState::Agreed)
    }
}

impl From<Taken> for Stretch {
    fn from(Taken { stage, kind, start, end, cost, must_check }: Taken) -> Self {
        Self { stage, kind, start: start.0, end: end.0, cost, must_check }
    }
}

fn rows(stretches: &[Stretch]) -> Value {
    let row = |Stretch { stage, kind, start, end, cost, must_check }: &Stretch| json!({"campaign_id": stage, "kind": kind, "start": start.to_string(), "end": end.to_string(), "cost": cost, "must_check": must_check});
    stretches.iter().map(row).collect()
}
