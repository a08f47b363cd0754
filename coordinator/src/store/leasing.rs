//! Handing out units.

use super::closing::Ending;
use super::{Change, Result, Store, StoreError, interval_of};
use crate::sizing::Demand;
use cubes_common::Interval;
use cubes_proto::v1;
use sqlx::postgres::PgRow;
use sqlx::{PgExecutor, Row, query, query_as, query_scalar};

/// Until a worker has measured itself, each thread is taken to be this fast.
const FIRST_GUESS: f64 = 0.5;

impl Store {
    /// A repeated request gets the same lease again, and an outdated one gets none.
    pub async fn lease(&self, request: &v1::LeaseRequest) -> Result<v1::LeaseResponse> {
        let worker = request.check()?;
        let speed = request.speed.unwrap_or(FIRST_GUESS * f64::from(worker.threads));
        let id = self.register(request, worker, speed).await?;
        let mut response = v1::LeaseResponse {
            lease_seconds: self.policy.lease.as_secs_f64(),
            checkpoint_seconds: self.policy.checkpoint.as_secs_f64(),
            ..Default::default()
        };
        // Idle workers poll, and should not queue for the lock to hear that there is nothing.
        if held_by(&self.pool, id).await?.is_some() || next_waiting(&self.pool, id, request).await?.is_some()
        {
            let mut change = self.change().await?;
            response.unit = self.lease_within(&mut change, id, request, speed).await?;
            change.commit().await?;
        }
        if response.unit.is_none() {
            response.may_have_work_later = query_scalar(
                "SELECT EXISTS (SELECT FROM units u JOIN campaigns c ON c.id = u.campaign_id
                                WHERE c.state = 'running' AND NOT u.set_aside AND c.name = coalesce($1, c.name))",
            )
            .bind(&request.campaign)
            .fetch_one(&self.pool)
            .await?;
        }
        Ok(response)
    }

    pub async fn leave(&self, key: &str) -> Result<()> {
        let mut change = self.change().await?;
        let gone =
            query_scalar("UPDATE workers SET gone = true, seen_at = now() WHERE key = $1 RETURNING id")
                .bind(key);
        if let Some(id) = gone.fetch_optional(change.db()).await?
            && let Some(unit) = held_by(change.db(), id).await?
        {
            change.close(unit.try_get("id")?, Ending::Released).await?;
        }
        change.commit().await
    }

    async fn register(&self, request: &v1::LeaseRequest, worker: &v1::Worker, speed: f64) -> Result<i64> {
        if let Some(name) = &request.campaign {
            super::campaigns::find(&self.pool, name).await?;
        }
        let registered = query_scalar(
            "INSERT INTO workers (key, host, slurm_job, slurm_array_index, threads, simd, kernel_version, only_campaign, speed, serial)
             VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10)
             ON CONFLICT (key) DO UPDATE SET speed = excluded.speed, serial = greatest(workers.serial, excluded.serial), seen_at = now()
             RETURNING id",
        );
        let id = (registered
            .bind(&worker.key)
            .bind(&worker.host)
            .bind(&worker.slurm_job)
            .bind(&worker.slurm_array_index))
        .bind(worker.threads as i32)
        .bind(&worker.simd)
        .bind(i64::from(worker.kernel_version))
        .bind(&request.campaign)
        .bind(speed)
        .bind(i64::from(request.serial))
        .fetch_one(&self.pool)
        .await?;
        is_current(&self.pool, id, request).await?;
        Ok(id)
    }

    async fn lease_within(
        &self,
        change: &mut Change<'_>,
        worker: i64,
        request: &v1::LeaseRequest,
        speed: f64,
    ) -> Result<Option<v1::Unit>> {
        if !is_current(change.db(), worker, request).await? {
            return Ok(None);
        }
        if let Some(held) = held_by(change.db(), worker).await? {
            if held.try_get::<i64, _>("serial")? == i64::from(request.serial) {
                return self
                    .describe(change, &held, interval_of(&held)?, held.try_get("lease")?)
                    .await
                    .map(Some);
            }
            change.close(held.try_get("id")?, Ending::Released).await?;
        }
        let Some(unit) = next_waiting(change.db(), worker, request).await? else { return Ok(None) };
        let (id, campaign): (i64, i64) = (unit.try_get("id")?, unit.try_get("campaign_id")?);
        let (plan, mut interval) = (self.plan(change.db(), campaign).await?, interval_of(&unit)?);
        let (waiting_cost, fleet_speed) = query_as(
            "SELECT (SELECT sum(cost) FROM (SELECT cost FROM units WHERE campaign_id = $1 AND worker_id IS NULL AND NOT set_aside
                                            ORDER BY run DESC, start_at LIMIT 2000) waiting), speed FROM pulse",
        )
        .bind(campaign)
        .fetch_one(change.db())
        .await?;
        let demand = Demand { speed, measured: request.speed.is_some(), waiting_cost, fleet_speed };
        // A cross-check is compared with one interval, so it is not cut.
        if unit.try_get::<i32, _>("run")? == 1
            && let Some(rest) = plan.cut_front(&mut interval, self.policy.budget(demand))
        {
            query(
                "INSERT INTO units (campaign_id, kind, start_at, end_at, cost, must_check)
                 SELECT campaign_id, kind, to_place($2), end_at, $3, must_check FROM units WHERE id = $1",
            )
            .bind(id)
            .bind(rest.start.to_string())
            .bind(plan.cost.of(&rest))
            .execute(change.db())
            .await?;
        }
        let lease = query_scalar(
            "WITH served AS (UPDATE campaigns SET served = served + $3 / priority WHERE id = $9)
             UPDATE units SET end_at = to_place($2), cost = $3, expected = $4, worker_id = $5, serial = $6, speed = $7,
                    lease = nextval('leases'), cursor_at = start_at, leased_at = now(), renewed_at = now(),
                    expires_at = clock_timestamp() + make_interval(secs => $8)
             WHERE id = $1 RETURNING lease",
        );
        let lease = (lease
            .bind(id)
            .bind(interval.end.to_string())
            .bind(plan.cost.of(&interval))
            .bind(plan.expected_in(&interval)))
        .bind(worker)
        .bind(i64::from(request.serial))
        .bind(speed)
        .bind(self.policy.lease.as_secs_f64())
        .bind(campaign)
        .fetch_one(change.db())
        .await?;
        self.describe(change, &unit, interval, lease).await.map(Some)
    }

    async fn describe(
        &self,
        change: &mut Change<'_>,
        unit: &PgRow,
        interval: Interval,
        lease: i64,
    ) -> Result<v1::Unit> {
        let campaign_id = unit.try_get("campaign_id")?;
        let plan = self.plan(change.db(), campaign_id).await?;
        Ok(v1::Unit {
            campaign_id,
            campaign: unit.try_get("name")?,
            search: Some(v1::Search::new(plan.target, &plan.region)),
            start: interval.start.to_string(),
            end: interval.end.to_string(),
            lease,
        })
    }
}

/// Whether this is the worker's newest request. An error if the worker may not have work at all.
async fn is_current(db: impl PgExecutor<'_>, worker: i64, request: &v1::LeaseRequest) -> Result<bool> {
    let standing = query_as(
        "SELECT barred_for, (SELECT version FROM barred_kernels WHERE version = kernel_version), serial = $2 AND NOT gone
         FROM workers WHERE id = $1",
    );
    match standing.bind(worker).bind(i64::from(request.serial)).fetch_one(db).await? {
        (Some(reason), _, _) => Err(StoreError::Barred(reason)),
        (_, Some::<i64>(version), _) => {
            Err(StoreError::Refused(format!("kernel version {version} is barred as faulty: upgrade cubes")))
        }
        (None, None, current) => Ok(current),
    }
}

async fn held_by(db: impl PgExecutor<'_>, worker: i64) -> Result<Option<PgRow>> {
    let held = "SELECT u.id, u.campaign_id, c.name, u.serial, u.lease, place_label(u.start_at) AS start_at, place_label(u.end_at) AS end_at
                FROM units u JOIN campaigns c ON c.id = u.campaign_id WHERE u.worker_id = $1";
    Ok(query(held).bind(worker).fetch_optional(db).await?)
}

/// From the least served campaign: cross-checks first, then the smallest p, where solutions are cheapest.
async fn next_waiting(
    db: impl PgExecutor<'_>,
    worker: i64,
    request: &v1::LeaseRequest,
) -> Result<Option<PgRow>> {
    let next = "SELECT u.id, u.campaign_id, c.name, u.run, place_label(u.start_at) AS start_at, place_label(u.end_at) AS end_at
                FROM campaigns c, LATERAL (
                    SELECT * FROM units WHERE campaign_id = c.id AND worker_id IS NULL AND NOT set_aside AND $1 <> ALL (avoid)
                    ORDER BY run DESC, start_at LIMIT 1) u
                WHERE c.state = 'running' AND c.name = coalesce($2, c.name)
                ORDER BY c.served, c.priority DESC, c.id LIMIT 1";
    Ok(query(next).bind(worker).bind(&request.campaign).fetch_optional(db).await?)
}
