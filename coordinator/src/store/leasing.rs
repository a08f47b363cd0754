//! Handing out units.

use super::campaigns::Named;
use super::{Change, Place, Result, Store, StoreError, campaigns};
use crate::rules::sharing::{self, Claimant};
use crate::rules::sizing::{self, Demand, Policy};
use crate::rules::strikes::FAILURES_TO_STOP;
use crate::states::WorkerState;
use cubes_common::Interval;
use cubes_proto::{FIRST_SPEED, Invalid, v1};
use serde_json::json;
use sqlx::types::Json;
use sqlx::{PgConnection, PgExecutor, query_file, query_file_as, query_file_scalar};

/// A worker that asks for a unit.
struct Applicant<'a> {
    id: i64,
    request: &'a v1::LeaseRequest,
    /// What it works on, if not on everything.
    bound_to: Option<Named>,
    speed: f64,
    policy: Policy,
}

/// What the ledger knows of it.
struct Record {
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

/// The next unit for one worker.
struct Offer {
    campaign: i64,
    stage: i64,
    unit: i64,
    start: Place,
    end: Place,
    waiting_cost: f64,
    fleet_speed: f64,
}

/// An offer, with its campaign's place in the sharing of workers.
struct Deal {
    offer: Offer,
    claimant: Claimant,
    level: f64,
}

impl Store {
    pub async fn take_timing(&self, &v1::TimeRequest { campaign_id, pace }: &v1::TimeRequest) -> Result<()> {
        if !(1e-3..=1e3).contains(&pace) {
            return Err(Invalid::new("pace", "must be from 0.001 to 1000").into());
        }
        // Leases write the same row, under the ledger's lock.
        let mut change = self.change().await?;
        query_file!("queries/campaigns/time.sql", campaign_id, pace).execute(change.db()).await?;
        change.commit().await
    }

    /// Ends a campaign's leases now, for when their holders are known to be dead.
    pub async fn take_back_leases(&self, name: &str) -> Result<()> {
        let mut change = self.change().await?;
        let Named { campaign, stage, .. } = campaigns::find(change.db(), name).await?;
        query_file_scalar!("queries/leasing/leave.sql", None::<&str>, name).fetch_all(change.db()).await?;
        for unit in
            query_file_scalar!("queries/leasing/leased.sql", campaign, stage).fetch_all(change.db()).await?
        {
            change.take_back(unit).await?;
        }
        change.commit().await
    }
}

impl Change<'_> {
    pub(super) async fn lease(&mut self, request: &v1::LeaseRequest) -> Result<v1::LeaseResponse> {
        let bound_to = match &request.campaign {
            Some(name) => Some(campaigns::find(self.db(), name).await?),
            None => None,
        };
        let (speed, policy) =
            (request.speed.unwrap_or(FIRST_SPEED * f64::from(request.check()?.threads)), self.store.policy());
        let id = query_file_scalar!("queries/leasing/register.sql", json!(request), speed)
            .fetch_one(self.db())
            .await?;
        let applicant = Applicant { id, request, bound_to, speed, policy };
        let (unit, is_untimed) = self.serve(&applicant).await?.unzip();
        let may_have_work_later = unit.is_none() && self.may_have_work(&applicant).await?;
        let [lease_seconds, checkpoint_seconds] =
            [policy.lease, policy.checkpoint].map(|time| time.as_secs_f64());
        let is_untimed = is_untimed.unwrap_or_default();
        Ok(v1::LeaseResponse { unit, may_have_work_later, lease_seconds, checkpoint_seconds, is_untimed })
    }

    /// An error if all the work that there is needs a newer worker. To wait would only hold its node.
    async fn may_have_work(&mut self, applicant: &Applicant<'_>) -> Result<bool> {
        let (version, (campaign, stage)) =
            (i64::from(applicant.request.check()?.kernel_version), applicant.bounds());
        match query_file_scalar!("queries/leasing/may_have_work.sql", campaign, stage)
            .fetch_one(self.db())
            .await?
        {
            Some(least) if least > version.max(1) => Err(StoreError::Refused(format!(
                "the running campaigns need kernel version {least}, and this worker has {version}: upgrade cubes"
            ))),
            least => Ok(least.is_some()),
        }
    }

    pub(super) async fn leave(&mut self, key: &str) -> Result<()> {
        for unit in
            query_file_scalar!("queries/leasing/leave.sql", key, None::<&str>).fetch_all(self.db()).await?
        {
            self.take_back(unit).await?;
        }
        Ok(())
    }

    async fn serve(&mut self, applicant: &Applicant<'_>) -> Result<Option<(v1::Unit, bool)>> {
        let (record, serial) = (applicant.record(self.db()).await?, i64::from(applicant.request.serial));
        if record.serial != serial || record.state == WorkerState::Gone {
            return Ok(None);
        }
        if let Some(unit) = record.unit {
            if record.unit_serial == Some(serial) {
                return self.describe(unit).await.map(Some);
            }
            self.take_back(unit).await?;
            // That may have been the failure that stops it.
            applicant.record(self.db()).await?;
        }
        let Some(deal) = applicant.next_deal(self.db()).await? else { return Ok(None) };
        self.grant(applicant, &deal).await?;
        self.describe(deal.offer.unit).await.map(Some)
    }

    /// Cuts as much off the front of the unit as suits the worker, and leases it.
    async fn grant(&mut self, applicant: &Applicant<'_>, deal: &Deal) -> Result<()> {
        let Applicant { id, request, speed, policy, .. } = *applicant;
        let Deal { ref offer, claimant, level } = *deal;
        let Offer { stage, waiting_cost, fleet_speed, .. } = *offer;
        let appraisal = self.store.appraisals.get(stage).ok_or(StoreError::Unappraised(stage))?;
        let demand = Demand { speed, measured: request.speed.is_some(), waiting_cost, fleet_speed };
        let mut front = Interval { start: offer.start.0.clone(), end: offer.end.0.clone() };
        let rest = appraisal.cut_front(&mut front, policy.budget(demand));
        let cost = appraisal.cost.of(&front);
        let terms = json!({
            "unit": offer.unit, "end": front.end.to_string(), "cost": cost, "expected": appraisal.expected_in(&front),
            "rest_cost": rest.map(|rest| appraisal.cost.of(&rest)), "worker": id, "serial": request.serial, "speed": speed,
            "term": policy.lease.as_secs_f64(), "quiet": policy.quiet().as_secs_f64(),
            "threads": request.check()?.threads, "is_bound": request.campaign.is_some(),
        });
        query_file!("queries/leasing/grant.sql", terms).execute(self.db()).await?;
        // A worker that is bound to one campaign is no part of what the campaigns share.
        if request.campaign.is_none() {
            let (from, to) = (claimant.start(level), claimant.after(level, cost));
            query_file!("queries/leasing/charge.sql", claimant.id, from, to).execute(self.db()).await?;
        }
        Ok(())
    }

    /// The unit, and whether its campaign has yet to be timed.
    async fn describe(&mut self, unit: i64) -> Result<(v1::Unit, bool)> {
        let row = query_file!("queries/leasing/describe.sql", unit).fetch_one(self.db()).await?;
        let unit = v1::Unit {
            campaign_id: row.stage,
            campaign: row.name,
            search: Some(row.search.0),
            start: row.start,
            end: row.end,
            lease: row.lease,
            receipt_worth: row.handed_out.map(sizing::receipt_worth),
        };
        Ok((unit, row.is_untimed))
    }
}

impl Applicant<'_> {
    /// An error if the worker may not have work at all.
    async fn record(&self, db: impl PgExecutor<'_>) -> Result<Record> {
        match query_file_as!(Record, "queries/leasing/record.sql", self.id).fetch_one(db).await? {
            Record { barred_for: Some(reason), .. } => Err(StoreError::Barred(reason)),
            Record { barred_kernel: Some(version), .. } => Err(StoreError::Refused(format!(
                "kernel version {version} is barred as faulty: upgrade cubes"
            ))),
            Record { failures: failures @ FAILURES_TO_STOP.., .. } => Err(StoreError::Refused(format!(
                "this worker failed on {failures} units in a row, so it or its node is at fault"
            ))),
            record => Ok(record),
        }
    }

    /// The campaign, and the stage of it, that it is bound to.
    fn bounds(&self) -> (Option<i64>, Option<i64>) {
        self.bound_to.as_ref().map_or((None, None), |named| (Some(named.campaign), named.stage))
    }

    async fn next_deal(&self, db: &mut PgConnection) -> Result<Option<Deal>> {
        let (campaign, stage) = self.bounds();
        let running = query_file!("queries/leasing/claimants.sql", campaign).fetch_all(&mut *db).await?;
        let Some(level) = running.first().map(|row| row.level) else { return Ok(None) };
        let mut line = Vec::from_iter(running.iter().map(|row| Claimant {
            id: row.id,
            served: row.served,
            priority: row.priority,
        }));
        sharing::line_up(&mut line, level);
        let v1::Worker { host, kernel_version, .. } = self.request.check()?;
        let ids = Vec::from_iter(line.iter().map(|claimant| claimant.id));
        let offer = query_file_as!(
            Offer,
            "queries/leasing/offer.sql",
            self.id,
            host,
            i64::from(*kernel_version),
            &ids,
            stage
        );
        Ok(offer.fetch_optional(db).await?.and_then(|offer| {
            let claimant = *line.iter().find(|claimant| claimant.id == offer.campaign)?;
            Some(Deal { offer, claimant, level })
        }))
    }
}
