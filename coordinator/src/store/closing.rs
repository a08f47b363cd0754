//! Ending a lease: what was searched becomes an interval, and the rest goes back to wait.

use super::{Change, Result};
use sqlx::{query, query_as, query_scalar};

/// A unit is set aside at this many strikes with no progress between them.
const STRIKES_TO_SET_ASIDE: i32 = 100;

#[derive(Clone, Copy)]
pub enum Ending<'a> {
    /// Finished, or given back in good order.
    Released,
    /// The worker fell silent. Preemption looks like this, so it counts for little.
    Expired,
    /// The worker said that it could not go on.
    Failed(&'a str),
}

#[derive(sqlx::FromRow)]
struct Closing {
    campaign_id: i64,
    check_id: Option<i64>,
    must_check: bool,
    moved: bool,
    finished: bool,
}

impl Change<'_> {
    /// Does nothing if the unit is not leased.
    pub(super) async fn close(&mut self, unit: i64, ending: Ending<'_>) -> Result<()> {
        // The row lock keeps a late checkpoint from landing between these statements.
        let closing: Option<Closing> = query_as(
            "WITH u AS (SELECT * FROM units WHERE id = $1 AND worker_id IS NOT NULL FOR UPDATE),
                  spent AS (UPDATE totals t SET core_seconds = t.core_seconds + u.core_seconds, simd = w.simd
                            FROM u JOIN workers w ON w.id = u.worker_id WHERE (t.campaign_id, t.kind) = (u.campaign_id, u.kind))
             SELECT campaign_id, check_id, must_check, cursor_at > start_at AS moved, cursor_at = end_at AS finished FROM u",
        )
        .bind(unit)
        .fetch_optional(self.db())
        .await?;
        let Some(closing) = closing else { return Ok(()) };
        match closing {
            Closing { moved: false, .. } => {}
            Closing { check_id: Some(_), .. } => self.record_rerun(unit).await?,
            Closing { must_check, .. } => {
                let interval = self.record_interval(unit).await?;
                if must_check || fastrand::f64() < self.policy.check_share {
                    self.order_check(interval).await?;
                }
            }
        }
        if !closing.finished {
            return self.put_back(unit, ending).await;
        }
        query("DELETE FROM units WHERE id = $1").bind(unit).execute(self.db()).await?;
        if let Some(check) = closing.check_id {
            self.judge(check).await?;
        }
        self.complete_if_covered(closing.campaign_id).await
    }

    async fn record_interval(&mut self, unit: i64) -> Result<i64> {
        let record = query_scalar(
            "INSERT INTO intervals (campaign_id, kind, start_at, end_at, primes, roots, digest, found, cost, expected, worker_id, kernel_version)
             SELECT campaign_id, kind, start_at, cursor_at, primes, roots, digest, found, cost * share, expected * share, w.id, w.kernel_version
             FROM units u JOIN workers w ON w.id = u.worker_id,
                  LATERAL (SELECT CASE WHEN cursor_at = end_at THEN 1 ELSE cost_done / greatest(cost, 1e-12) END AS share) s
             WHERE u.id = $1 RETURNING id",
        );
        Ok(record.bind(unit).fetch_one(self.db()).await?)
    }

    /// Frees the unit from its cursor on.
    pub(super) async fn put_back(&mut self, unit: i64, ending: Ending<'_>) -> Result<()> {
        let (strikes, failure) = match ending {
            Ending::Released => (0, None),
            Ending::Expired => (1, Some("its workers fell silent")),
            Ending::Failed(reason) => (20, Some(reason)),
        };
        let set_aside: bool = query_scalar(
            "UPDATE units SET (strikes, set_aside) = (SELECT n, n >= $4 FROM (SELECT $2 + strikes * (cursor_at = start_at)::int AS n) s),
                    last_failure = coalesce($3, last_failure), start_at = cursor_at, cost = greatest(cost - cost_done, 0),
                    worker_id = NULL, lease = NULL, expires_at = NULL, cursor_at = NULL, recalled = false, speed = 0,
                    primes = 0, roots = 0, digest = 0, found = 0, cost_done = 0, core_seconds = 0
             WHERE id = $1 RETURNING set_aside",
        )
        .bind(unit)
        .bind(strikes)
        .bind(failure)
        .bind(STRIKES_TO_SET_ASIDE)
        .fetch_one(self.db())
        .await?;
        if set_aside {
            tracing::warn!(unit, failure, "a unit keeps failing, and is set aside");
        }
        Ok(())
    }

    /// A campaign is complete when it has no unit left: not waiting, leased, set aside or to be cross-checked.
    pub(super) async fn complete_if_covered(&mut self, campaign: i64) -> Result<()> {
        let complete = "UPDATE campaigns SET state = 'complete', ended_at = now()
                        WHERE id = $1 AND state NOT IN ('cancelled', 'complete') AND NOT EXISTS (SELECT FROM units WHERE campaign_id = $1)
                        RETURNING name";
        if let Some::<String>(name) = query_scalar(complete).bind(campaign).fetch_optional(self.db()).await? {
            tracing::info!(campaign = name, "complete");
            self.sample(Some(campaign)).await?;
        }
        Ok(())
    }
}
