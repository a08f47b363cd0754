//! Creating and steering campaigns.

use super::{Change, Result, Store, StoreError};
use crate::sizing::Plan;
use cubes_common::{UnitKind, limits};
use cubes_proto::v1::{self, steer_request::Action};
use cubes_proto::{Invalid, check_text};
use sqlx::types::Json;
use sqlx::{PgExecutor, query, query_as, query_scalar};
use std::sync::Arc;

const DEFAULT_PRIORITY: u32 = 10;

impl Store {
    pub async fn create(&self, request: &v1::CreateRequest) -> Result<()> {
        check_text("name", &request.name, limits::NAME_CHARS)?;
        let (target, region) = v1::Search::check(request.search.as_ref())?;
        let (search, priority) = (v1::Search::new(target, &region), check_priority(request.priority)?);
        let plan = Plan::make(target, region).await;

        let mut change = self.change().await?;
        let existing = query_scalar("SELECT id FROM campaigns WHERE name = $1").bind(&request.name);
        if let Some(id) = existing.fetch_optional(change.db()).await? {
            let same = search_of(change.db(), id).await? == search;
            return if same { Ok(()) } else { Err(StoreError::NameTaken(request.name.clone())) };
        }
        let count: i64 = query_scalar("SELECT count(*) FROM campaigns").fetch_one(change.db()).await?;
        if count as usize >= limits::CAMPAIGNS {
            return Err(StoreError::Refused(format!(
                "a database holds at most {} campaigns",
                limits::CAMPAIGNS
            )));
        }
        let id: i64 = query_scalar(
            "INSERT INTO campaigns (name, k, zmax, dmax, pmin, pmax, beyond, priority, stop_at_first, expected, served)
             VALUES ($1, $2, $3::numeric, $4::numeric, $5::numeric, $6::numeric, $7, $8, $9, $10, 0) RETURNING id",
        )
        .bind(&request.name)
        .bind(search.k)
        .bind(search.zmax)
        .bind(search.dmax)
        .bind(search.pmin)
        .bind(search.pmax)
        .bind(search.beyond)
        .bind(priority.unwrap_or(DEFAULT_PRIORITY as i32))
        .bind(request.stop_at_first)
        .bind(plan.expected)
        .fetch_one(change.db())
        .await?;
        for (kind, part) in
            UnitKind::ALL.map(|kind| (kind, region.part(kind))).iter().filter(|(_, part)| !part.is_empty())
        {
            query(
                "WITH part AS (INSERT INTO totals (campaign_id, kind, start_at, end_at)
                               VALUES ($1, $2, to_place($3), to_place($4)) RETURNING *)
                 INSERT INTO units (campaign_id, kind, start_at, end_at, cost)
                 SELECT campaign_id, kind, start_at, end_at, $5 FROM part",
            )
            .bind(id)
            .bind(kind.name())
            .bind(part.start.to_string())
            .bind(part.end.to_string())
            .bind(plan.cost.of(part))
            .execute(change.db())
            .await?;
        }
        change.join_queue(id).await?;
        change.commit().await
    }

    /// Workers hear of a pause or a cancellation in the answer to their next checkpoint.
    pub async fn steer(&self, request: &v1::SteerRequest) -> Result<()> {
        let priority = check_priority(request.priority)?;
        if request.action() == Action::Unspecified && priority.is_none() {
            return Err(Invalid::missing("action").into());
        }
        let mut change = self.change().await?;
        let (id, state) = find(change.db(), &request.name).await?;
        let next = match (request.action(), state.as_str()) {
            (Action::Unspecified | Action::Retry, state) => state,
            (_, "complete") => {
                return Err(StoreError::Refused(format!("{:?} is already complete", request.name)));
            }
            (Action::Cancel, _) => "cancelled",
            (_, "cancelled") => {
                return Err(StoreError::Refused(format!("{:?} was cancelled, which is final", request.name)));
            }
            (Action::Pause, _) => "paused",
            (Action::Resume, _) => "running",
        };
        query(
            "UPDATE campaigns SET state = $2, priority = coalesce($3, priority),
                    stop_at_first = stop_at_first AND (state <> 'stopped' OR $2 = 'stopped'),
                    ended_at = CASE WHEN $2 IN ('running', 'paused') THEN NULL ELSE coalesce(ended_at, now()) END
             WHERE id = $1",
        )
        .bind(id)
        .bind(next)
        .bind(priority)
        .execute(change.db())
        .await?;
        if request.action() == Action::Retry {
            let retry =
                "UPDATE units SET set_aside = false, strikes = 0 WHERE campaign_id = $1 AND set_aside";
            query(retry).bind(id).execute(change.db()).await?;
        }
        change.join_queue(id).await?;
        change.commit().await
    }

    /// The campaign's plan, made on first use.
    pub(super) async fn plan(&self, db: impl PgExecutor<'_>, id: i64) -> Result<Arc<Plan>> {
        if let Some(plan) = self.plans.get(id) {
            return Ok(plan);
        }
        let (target, region) = v1::Search::check(Some(&search_of(db, id).await?))?;
        Ok(self.plans.keep(id, Plan::make(target, region).await))
    }
}

impl Change<'_> {
    /// Starts a campaign level with the others, so that it is not owed all the time that it was absent.
    async fn join_queue(&mut self, id: i64) -> Result<()> {
        let level = "UPDATE campaigns SET served = greatest(served, (SELECT min(served) FROM campaigns WHERE state = 'running' AND id <> $1))
                     WHERE id = $1";
        query(level).bind(id).execute(self.db()).await?;
        Ok(())
    }
}

/// A campaign's id and stored state.
pub async fn find(db: impl PgExecutor<'_>, name: &str) -> Result<(i64, String)> {
    check_text("name", name, limits::NAME_CHARS)?;
    let found =
        query_as("SELECT id, state FROM campaigns WHERE name = $1").bind(name).fetch_optional(db).await?;
    found.ok_or_else(|| StoreError::NoCampaign(name.to_owned()))
}

async fn search_of(db: impl PgExecutor<'_>, id: i64) -> Result<v1::Search> {
    let search = "SELECT to_json(s) FROM (SELECT k, zmax::text, dmax::text, pmin::text, pmax::text, beyond FROM campaigns WHERE id = $1) s";
    let found: Option<Json<v1::Search>> = query_scalar(search).bind(id).fetch_optional(db).await?;
    found.map(|search| search.0).ok_or_else(|| StoreError::NoCampaign(format!("#{id}")))
}

fn check_priority(priority: Option<u32>) -> Result<Option<i32>, Invalid> {
    match priority {
        Some(0 | 1001..) => Err(Invalid::new("priority", "must be from 1 to 1000")),
        _ => Ok(priority.map(|priority| priority as i32)),
    }
}
