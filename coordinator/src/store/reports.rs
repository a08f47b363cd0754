//! Recording checkpoints.

use super::closing::Ending;
use super::{Result, Store, StoreError};
use cubes_common::{Solution, SolutionError};
use cubes_proto::v1::{self, report_response::Verdict};
use cubes_proto::{Invalid, Progress};
use sqlx::{PgExecutor, query_as};

/// A lease that a checkpoint has just renewed.
#[derive(sqlx::FromRow)]
struct Renewed {
    id: i64,
    finished: bool,
    wanted_back: bool,
}

impl Store {
    pub async fn report(&self, request: &v1::ReportRequest) -> Result<Verdict> {
        let progress = request.check()?;
        let ending =
            request.failure.as_deref().map(Ending::Failed).or(request.release.then_some(Ending::Released));
        if request.solutions.is_empty() && ending.is_none() {
            match self.renew(&self.pool, request, progress.as_ref()).await? {
                Some(Renewed { finished: true, .. }) => {}
                renewed => return Ok(verdict(renewed)),
            }
        }
        let (solutions, false_one) = self.check_solutions(request).await?;
        let mut change = self.change().await?;
        change.store_solutions(request.campaign_id, &request.worker_key, &solutions).await?;
        if let Some(reason) = false_one {
            change.bar_by_key(&request.worker_key, &reason).await?;
            change.commit().await?;
            return Err(StoreError::Barred(reason));
        }
        let mut renewed = self.renew(change.db(), request, progress.as_ref()).await?;
        if let Some(unit) = renewed.take_if(|unit| unit.finished || ending.is_some()) {
            change.close(unit.id, ending.unwrap_or(Ending::Released)).await?;
        }
        change.commit().await?;
        Ok(verdict(renewed))
    }

    /// The true solutions, and the first false one described.
    async fn check_solutions(&self, request: &v1::ReportRequest) -> Result<(Vec<Solution>, Option<String>)> {
        let target = self.plan(&self.pool, request.campaign_id).await?.target;
        let (mut solutions, mut false_one) = (Vec::new(), None);
        for sent in &request.solutions {
            match sent.check(target) {
                Ok(solution) => solutions.push(solution),
                Err(error @ SolutionError::Malformed) => return Err(Invalid::new("solutions", error).into()),
                Err(error) => {
                    _ = false_one
                        .get_or_insert(format!("it sent ({}, {}, {}), where {error}", sent.x, sent.y, sent.z))
                }
            }
        }
        Ok((solutions, false_one))
    }

    /// The fenced write. `None` if the worker no longer holds that lease.
    ///
    /// A lease past its time is still honoured until a sweep takes it away, since until then nobody else has
    /// the unit. A checkpoint that is no further on than the stored one changes nothing but the expiry.
    async fn renew(
        &self,
        db: impl PgExecutor<'_>,
        request: &v1::ReportRequest,
        progress: Option<&Progress>,
    ) -> Result<Option<Renewed>> {
        let renewal = query_as(
            "UPDATE units u
             SET renewed_at = now(), expires_at = clock_timestamp() + make_interval(secs => $4),
                 (cursor_at, primes, roots, digest, found, cost_done, core_seconds, speed) = (
                     SELECT to_place($5), $6::numeric, $7::numeric, $8::numeric, $9, least($10, u.cost), $11 * w.threads,
                            CASE WHEN $11 >= 1 THEN $10 / $11 ELSE u.speed END
                     WHERE to_place($5) > u.cursor_at
                     UNION ALL
                     SELECT u.cursor_at, u.primes, u.roots, u.digest, u.found, u.cost_done, u.core_seconds, u.speed
                     WHERE (to_place($5) > u.cursor_at) IS NOT TRUE)
             FROM workers w, campaigns c
             WHERE w.key = $1 AND u.worker_id = w.id AND u.lease = $2 AND u.campaign_id = $3 AND c.id = $3
             RETURNING u.id, u.cursor_at = u.end_at AS finished, u.recalled OR c.state <> 'running' AS wanted_back",
        )
        .bind(&request.worker_key)
        .bind(request.lease)
        .bind(request.campaign_id)
        .bind(self.policy.lease.as_secs_f64())
        .bind(progress.map(|progress| progress.cursor.to_string()))
        .bind(progress.map(|progress| progress.tally.primes.to_string()))
        .bind(progress.map(|progress| progress.tally.roots.to_string()))
        .bind(progress.map(|progress| progress.tally.digest.to_string()))
        .bind(progress.map(|progress| i64::from(progress.found)))
        .bind(progress.map(|progress| progress.cost))
        .bind(progress.map(|progress| progress.seconds));
        renewal.fetch_optional(db).await.map_err(|error| {
            match error.as_database_error().and_then(|error| error.constraint()) {
                Some("cursor_within_unit") => Invalid::new("cursor", "is past the end of the unit").into(),
                _ => error.into(),
            }
        })
    }
}

fn verdict(renewed: Option<Renewed>) -> Verdict {
    match renewed {
        None => Verdict::Over,
        Some(Renewed { wanted_back: true, .. }) => Verdict::Release,
        Some(_) => Verdict::Continue,
    }
}
