//! Handing out units.

use super::campaigns::Named;
use super::queue::Queue;
use super::{Change, Place, Result, Store, StoreError, campaigns};
use crate::rules::sharing::{self, Claim};
use crate::rules::sizing::{Demand, Policy};
use crate::rules::strikes::FAILURES_TO_STOP;
use crate::states::WorkerState;
use cubes_common::Interval;
use cubes_proto::{FIRST_SPEED, Invalid, v1};
use serde_json::json;
use sqlx::{PgExecutor, query_file, query_file_as, query_file_scalar};

/// A few seconds' worth, so that no request is answered after its worker has given up.
const QUEUED: usize = 500;
/// A batch holds the ledger's lock for about a millisecond each.
const BATCH: usize = 32;

pub type Errands = Queue<Errand, v1::LeaseResponse>;

pub enum Errand {
    Lease(Box<v1::LeaseRequest>),
    /// Of the worker with this key.
    Leave(String),
}

/// A worker that asks for a unit.
struct Applicant<'a> {
    id: i64,
    request: &'a v1::LeaseRequest,
    speed: f64,
    policy: Policy,
}

/// What the ledger knows of it.
struct Standing {
    state: WorkerState,
    barred_for: Option<String>,
    barred_kernel: Option<i64>,
    failures: i32,
    /// Of its newest request.
    serial: i64,
    /// The unit that it holds, and, while that lease is live, the serial of the request that got it.
    unit: Option<i64>,
    unit_serial: Option<i64>,
}

/// The first unit of a series for one worker.
struct Offer {
    series: i64,
    campaign_id: i64,
    served: f64,
    priority: i32,
    unit: i64,
    start: Place,
    end: Place,
    waiting_cost: f64,
    fleet_speed: f64,
    level: f64,
}

pub fn queue() -> Errands {
    Queue::new(QUEUED, BATCH)
}

impl Store {
    /// A repeated request gets the same lease again, and an outdated one gets none.
    pub async fn lease(&self, request: v1::LeaseRequest) -> Result<v1::LeaseResponse> {
        request.check()?;
        self.errands.ask(Errand::Lease(Box::new(request))).await
    }

    pub async fn leave(&self, key: String) -> Result<()> {
        self.errands.ask(Errand::Leave(key)).await.map(drop)
    }

    pub async fn take_timing(&self, &v1::TimeRequest { campaign_id, pace }: &v1::TimeRequest) -> Result<()> {
        if !(1e-3..=1e3).contains(&pace) {
            return Err(Invalid::new("pace", "must be from 0.001 to 1000").into());
        }
        // Leases write the same row, under the ledger's lock.
        let mut change = self.change().await?;
        query_file!("queries/series/time.sql", campaign_id, pace).execute(change.db()).await?;
        change.commit().await
    }

    pub async fn serve_errands(&self) {
        let (batch, askers) = self.errands.next_batch().await;
        let serve = async {
            let (mut change, mut answers) = (self.change().await?, Vec::new());
            for errand in &batch {
                let answer = match errand {
                    Errand::Lease(request) => change.lease(request).await,
                    Errand::Leave(key) => change.leave(key).await.map(|()| Default::default()),
                };
                // A refusal is one worker's affair. A failure of the database undoes the whole batch.
                if let Err(error @ StoreError::Database(_)) = answer {
                    return Err(error);
                }
                answers.push(answer);
            }
            change.commit().await.map(|()| answers)
        };
        askers.answer(self.db.attempt(serve).await);
    }

    /// Ends a campaign's leases now, for when their holders are known to be dead.
    pub async fn take_back_leases(&self, name: &str) -> Result<()> {
        let mut change = self.change().await?;
        let Named { series, stage, .. } = campaigns::find(change.db(), name).await?;
        query_file_scalar!("queries/leasing/leave.sql", None::<&str>, name).fetch_all(change.db()).await?;
        for unit in
            query_file_scalar!("queries/leasing/leased.sql", series, stage).fetch_all(change.db()).await?
        {
            change.take_back(unit).await?;
        }
        change.commit().await
    }
}

impl Change<'_> {
    async fn lease(&mut self, request: &v1::LeaseRequest) -> Result<v1::LeaseResponse> {
        if let Some(name) = &request.campaign {
            campaigns::find(self.db(), name).await?;
        }
        let (speed, policy) =
            (request.speed.unwrap_or(FIRST_SPEED * f64::from(request.check()?.threads)), self.store.policy());
        let id = query_file_scalar!("queries/leasing/register.sql", json!(request), speed)
            .fetch_one(self.db())
            .await?;
        let unit = self.serve(&Applicant { id, request, speed, policy }).await?;
        let (unit, is_untimed) = unit.unzip();
        let may_have_work_later = unit.is_none() && self.may_have_work(request).await?;
        let [lease_seconds, checkpoint_seconds] =
            [policy.lease, policy.checkpoint].map(|time| time.as_secs_f64());
        let is_untimed = is_untimed.unwrap_or_default();
        Ok(v1::LeaseResponse { unit, may_have_work_later, lease_seconds, checkpoint_seconds, is_untimed })
    }

    /// An error if all the work that there is needs a newer worker. To wait would only hold its node.
    async fn may_have_work(&mut self, request: &v1::LeaseRequest) -> Result<bool> {
        let version = i64::from(request.check()?.kernel_version);
        match query_file_scalar!("queries/leasing/may_have_work.sql", request.campaign)
            .fetch_one(self.db())
            .await?
        {
            Some(least) if least > version.max(1) => Err(StoreError::Refused(format!(
                "the running campaigns need kernel version {least}, and this worker has {version}: upgrade cubes"
            ))),
            least => Ok(least.is_some()),
        }
    }

    async fn leave(&mut self, key: &str) -> Result<()> {
        for unit in
            query_file_scalar!("queries/leasing/leave.sql", key, None::<&str>).fetch_all(self.db()).await?
        {
            self.take_back(unit).await?;
        }
        Ok(())
    }

    async fn serve(&mut self, applicant: &Applicant<'_>) -> Result<Option<(v1::Unit, bool)>> {
        let (standing, serial) = (applicant.standing(self.db()).await?, i64::from(applicant.request.serial));
        if standing.serial != serial || standing.state == WorkerState::Gone {
            return Ok(None);
        }
        if let Some(unit) = standing.unit {
            if standing.unit_serial == Some(serial) {
                return self.describe(unit).await.map(Some);
            }
            self.take_back(unit).await?;
            // That may have been the failure that stops it.
            applicant.standing(self.db()).await?;
        }
        let Some(offer) = applicant.best_offer(self.db()).await? else { return Ok(None) };
        self.grant(applicant, &offer).await?;
        self.describe(offer.unit).await.map(Some)
    }

    /// Cuts as much off the front of the unit as suits the worker, and leases it.
    async fn grant(&mut self, applicant: &Applicant<'_>, offer: &Offer) -> Result<()> {
        let Applicant { id, request, speed, policy } = *applicant;
        let Offer { series, campaign_id, waiting_cost, fleet_speed, level, .. } = *offer;
        let plan = self.store.plan(self.db(), campaign_id).await?;
        let demand = Demand { speed, measured: request.speed.is_some(), waiting_cost, fleet_speed };
        let mut front = Interval { start: offer.start.0.clone(), end: offer.end.0.clone() };
        let rest = plan.cut_front(&mut front, policy.budget(demand));
        let cost = plan.cost.of(&front);
        let terms = json!({
            "unit": offer.unit, "end": front.end.to_string(), "cost": cost, "expected": plan.expected_in(&front),
            "rest_cost": rest.map(|rest| plan.cost.of(&rest)), "worker": id, "serial": request.serial, "speed": speed,
            "term": policy.lease.as_secs_f64(), "quiet": policy.quiet().as_secs_f64(),
            "threads": request.check()?.threads, "is_bound": request.campaign.is_some(),
        });
        query_file!("queries/leasing/grant.sql", terms).execute(self.db()).await?;
        // A worker that is bound to one campaign is no part of what the campaigns share.
        if request.campaign.is_none() {
            let (from, to) = (offer.claim().start(level), offer.claim().after(level, cost));
            query_file!("queries/leasing/charge.sql", series, from, to).execute(self.db()).await?;
        }
        Ok(())
    }

    /// The unit, and whether its campaign has yet to be timed.
    async fn describe(&mut self, unit: i64) -> Result<(v1::Unit, bool)> {
        let row = query_file!("queries/leasing/describe.sql", unit).fetch_one(self.db()).await?;
        let plan = self.store.plan(self.db(), row.campaign_id).await?;
        let unit = v1::Unit {
            campaign_id: row.campaign_id,
            campaign: row.campaign,
            search: Some(v1::Search::new(plan.target, &plan.region)),
            start: row.start,
            end: row.end,
            lease: row.lease,
        };
        Ok((unit, row.is_untimed))
    }
}

impl Applicant<'_> {
    /// An error if the worker may not have work at all.
    async fn standing(&self, db: impl PgExecutor<'_>) -> Result<Standing> {
        match query_file_as!(Standing, "queries/leasing/standing.sql", self.id).fetch_one(db).await? {
            Standing { barred_for: Some(reason), .. } => Err(StoreError::Barred(reason)),
            Standing { barred_kernel: Some(version), .. } => Err(StoreError::Refused(format!(
                "kernel version {version} is barred as faulty: upgrade cubes"
            ))),
            Standing { failures: failures @ FAILURES_TO_STOP.., .. } => Err(StoreError::Refused(format!(
                "this worker failed on {failures} units in a row, so it or its node is at fault"
            ))),
            standing => Ok(standing),
        }
    }

    async fn best_offer(&self, db: impl PgExecutor<'_>) -> Result<Option<Offer>> {
        let offers = query_file_as!(Offer, "queries/leasing/offers.sql", self.id).fetch_all(db).await?;
        let level = offers.first().map_or(0.0, |offer| offer.level);
        Ok(sharing::next(offers, level, Offer::claim))
    }
}

impl Offer {
    fn claim(&self) -> Claim {
        Claim { served: self.served, priority: self.priority }
    }
}
