//! Cross-checks: another host searches an interval again, and a third settles any difference.

use super::{Change, Place, Result};
use crate::rules::judging::{Judgement, Piece, judge};
use crate::states::CheckState;
use cubes_common::Interval;
use cubes_proto::v1;
use sqlx::types::Json;
use sqlx::{query_file, query_file_scalar};

impl Change<'_> {
    pub(super) async fn order_check(&mut self, interval: i64, is_first_work: bool) -> Result<()> {
        let order = query_file_scalar!("queries/checks/order.sql", interval, is_first_work);
        let stage = order.fetch_all(self.db()).await?;
        self.derive(&stage).await
    }

    /// A host that spoils all that it touches is caught by one check. So each has one, whatever the share.
    pub(super) async fn check_if_new(&mut self, host: &str) -> Result<()> {
        if self.store.policy.check_share > 0.0
            && let Some(Some(interval)) =
                query_file_scalar!("queries/checks/first_work.sql", host).fetch_optional(self.db()).await?
        {
            self.order_check(interval, true).await?;
        }
        Ok(())
    }

    /// Acts on a check, if its latest run has no unit left.
    pub(super) async fn judge_if_finished(&mut self, check: i64) -> Result<()> {
        let mut pieces = Vec::new();
        for row in query_file!("queries/checks/pieces.sql", check).fetch_all(self.db()).await? {
            let (interval, tally) =
                (Interval { start: row.start.0, end: row.end.0 }, v1::Tally::check(Some(&row.tally))?);
            let (run, worker, kernel_version, found) = (row.run, row.worker, row.kernel_version, row.found);
            pieces.push(Piece { run, interval, worker, kernel_version, tally, found });
        }
        if pieces.is_empty() {
            return Ok(());
        }
        let least_kernel =
            query_file_scalar!("queries/checks/least_kernel.sql", check).fetch_one(self.db()).await?;
        let Judgement { state, wrong } = judge(&pieces, least_kernel);
        let interval = query_file_scalar!("queries/checks/decide.sql", check, state as CheckState)
            .fetch_one(self.db())
            .await?;
        if state != CheckState::Agreed && self.store.complaints.allows() {
            tracing::warn!(check, ?state, "the runs of a cross-check differ");
        }
        match state {
            CheckState::Disputed => {
                _ = query_file!("queries/checks/order_third.sql", check).execute(self.db()).await?
            }
            CheckState::Unsettled => self.reopen_intervals(&[], &[interval]).await?,
            _ => {}
        }
        for worker in wrong {
            self.convict(worker, "two other workers contradicted its tally").await?;
        }
        Ok(())
    }

    /// Takes back what the checks of these intervals said. Returns the hosts that are thereby new again.
    pub(super) async fn void_checks(&mut self, intervals: &[i64]) -> Result<Vec<String>> {
        Ok(query_file_scalar!("queries/checks/void.sql", intervals).fetch_all(self.db()).await?)
    }
}
