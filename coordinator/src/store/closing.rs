//! Closing a lease that has ended: what was searched becomes an interval, and the rest goes back to wait.

use super::{Change, Result, Store};
use crate::rules::sizing::RECEIPTS_ASKED;
use crate::rules::strikes::Strikes;
use crate::states::Ending;
use sqlx::{query_file, query_file_as, query_file_scalar};

struct Ended {
    stage: i64,
    check_id: Option<i64>,
    must_check: bool,
    ending: Ending,
    struck_by: Vec<i64>,
    worker: i64,
    host: String,
    failures: i32,
    moved: bool,
    finished: bool,
}

impl Store {
    /// Passes over any that is closed already.
    pub(super) async fn close(&self, units: &[i64]) -> Result<()> {
        let mut change = self.change().await?;
        for &unit in units {
            change.close(unit).await?;
        }
        change.commit().await
    }
}

impl Change<'_> {
    /// Ends a lease at its last checkpoint, and closes it.
    pub(super) async fn take_back(&mut self, unit: i64) -> Result<()> {
        query_file!("queries/closing/end.sql", unit).execute(self.db()).await?;
        self.close(unit).await
    }

    async fn close(&mut self, unit: i64) -> Result<()> {
        let Some(lease) =
            query_file_as!(Ended, "queries/closing/ended.sql", unit).fetch_optional(self.db()).await?
        else {
            return Ok(());
        };
        let strikes = Strikes { on_unit: lease.struck_by.clone(), on_worker: lease.failures };
        let strikes = strikes.after(lease.worker, lease.ending, lease.moved);
        query_file!("queries/closing/settle.sql", unit, strikes.on_worker).execute(self.db()).await?;
        if lease.moved {
            self.record(unit, &lease).await?;
        }
        if lease.finished {
            query_file!("queries/closing/delete.sql", unit).execute(self.db()).await?;
            query_file!("queries/receipts/thin.sql", lease.stage, RECEIPTS_ASKED).execute(self.db()).await?;
        } else {
            self.put_back(unit, &lease, &strikes).await?;
        }
        if let Some(check) = lease.check_id.filter(|_| lease.finished) {
            self.judge_if_finished(check).await?;
        }
        self.derive(&[lease.stage]).await
    }

    async fn record(&mut self, unit: i64, lease: &Ended) -> Result<()> {
        if lease.check_id.is_some() {
            query_file!("queries/closing/record_rerun.sql", unit).execute(self.db()).await?;
            return Ok(());
        }
        let interval =
            query_file_scalar!("queries/closing/record_interval.sql", unit).fetch_one(self.db()).await?;
        self.check_if_new(&lease.host).await?;
        if lease.must_check || fastrand::f64() < self.store.policy.check_share {
            self.order_check(interval, false).await?;
        }
        Ok(())
    }

    async fn put_back(&mut self, unit: i64, lease: &Ended, strikes: &Strikes) -> Result<()> {
        let rest = strikes.rest(lease.ending);
        let put_back = query_file_scalar!("queries/closing/put_back.sql", unit, &strikes.on_unit, rest);
        let failure = put_back.fetch_one(self.db()).await?;
        if lease.ending == Ending::Failed && self.store.complaints.allows() {
            tracing::warn!(unit, worker = lease.worker, host = lease.host, failure, "a worker failed");
        }
        if rest.is_some() && self.store.complaints.allows() {
            tracing::warn!(unit, failure, "a unit keeps failing, and is set aside");
        }
        Ok(())
    }
}
