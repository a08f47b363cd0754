//! Acting on a worker's report: its solutions and receipts first, then its checkpoint, and then the end of its lease.

use super::checkpoints::{Renewed, Sent};
use super::{Result, Store, StoreError};
use cubes_common::{Solution, SolutionError, Target};
use cubes_proto::Invalid;
use cubes_proto::v1::{self, report_response::Verdict};
use sqlx::{query_file, query_file_scalar};

impl Store {
    pub async fn report(&self, request: &v1::ReportRequest) -> Result<v1::ReportResponse> {
        let policy = self.policy();
        let sent = Sent::new(request, policy)?;
        if !request.solutions.is_empty() {
            self.db.attempt(self.take_solutions(request)).await?;
        }
        if !request.receipts.is_empty() {
            self.db.attempt(self.take_receipts(request)).await?;
        }
        let verdict = match self.checkpoints.ask(sent).await? {
            None => Verdict::Over,
            Some(Renewed { overshoots: true, .. }) => {
                return Err(Invalid::new("cursor", "is past the end of the unit").into());
            }
            Some(Renewed { ended: true, unit, .. }) => {
                // The checkpoint is safe. If many leases end at once, or this fails, the sweep closes it.
                if let Ok(_closer) = self.closers.try_acquire() {
                    _ = self.db.attempt(self.close(&[unit])).await;
                }
                Verdict::Over
            }
            Some(Renewed { wanted_back: true, .. }) => Verdict::Release,
            Some(_) => Verdict::Continue,
        };
        Ok(v1::ReportResponse {
            verdict: verdict.into(),
            lease_seconds: policy.lease.as_secs_f64(),
            checkpoint_seconds: policy.checkpoint.as_secs_f64(),
        })
    }

    /// The true ones are stored even if the lease is gone, or another is false.
    async fn take_solutions(&self, request: &v1::ReportRequest) -> Result<()> {
        let (solutions, false_one) = self.check_solutions(request).await?;
        let mut change = self.change().await?;
        change.store_solutions(request.campaign_id, &request.worker_key, &solutions).await?;
        if let Some(reason) = &false_one {
            change.convict_by_key(&request.worker_key, reason).await?;
        }
        change.commit().await?;
        false_one.map_or(Ok(()), |reason| Err(StoreError::Barred(reason)))
    }

    async fn take_receipts(&self, request: &v1::ReportRequest) -> Result<()> {
        let (mut pairs, mut worths) = (Vec::new(), Vec::new());
        for receipt in &request.receipts {
            let (pair, worth) = receipt.check()?;
            pairs.push(pair.to_string());
            worths.push(worth);
        }
        let v1::ReportRequest { worker_key, campaign_id, lease, .. } = request;
        let insert =
            query_file!("queries/receipts/insert.sql", worker_key, campaign_id, lease, &pairs, &worths);
        Ok(insert.execute(&self.db.pool()).await.map(drop)?)
    }

    /// The true solutions, and the first false one described.
    async fn check_solutions(&self, request: &v1::ReportRequest) -> Result<(Vec<Solution>, Option<String>)> {
        let stage = request.campaign_id;
        let k =
            query_file_scalar!("queries/stages/target.sql", stage).fetch_optional(&self.db.pool()).await?;
        let k = k.ok_or_else(|| StoreError::NoCampaign(format!("#{stage}")))?;
        let target = Target::new(k.into()).map_err(|error| Invalid::new("k", error))?;
        let (mut solutions, mut false_one) = (Vec::new(), None);
        for sent @ v1::Solution { x, y, z } in &request.solutions {
            match sent.check(target) {
                Ok(solution) => solutions.push(solution),
                Err(error @ SolutionError::Malformed) => return Err(Invalid::new("solutions", error).into()),
                Err(error) => _ = false_one.get_or_insert(format!("it sent ({x}, {y}, {z}), where {error}")),
            }
        }
        Ok((solutions, false_one))
    }
}
