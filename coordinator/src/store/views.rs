//! Reading the progress views, for operators and for the dashboard.

use super::{Result, Store, StoreError, campaigns};
use cubes_proto::v1;
use serde_json::Value;
use sqlx::types::Json;
use sqlx::{query_as, query_scalar};

/// Which rows of the table of workers the dashboard shows.
#[derive(Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct WorkerPage {
    /// Text that the host, job, state or campaign must hold.
    pub filter: String,
    pub skip: u32,
}

impl Store {
    /// Every campaign, or the one with this name, newest first.
    pub async fn campaigns(&self, name: Option<&str>) -> Result<Vec<v1::Campaign>> {
        let rows: Vec<Json<v1::Campaign>> = query_scalar(
            "SELECT to_jsonb(p) || jsonb_build_object(
                 'name', campaign, 'seconds', extract(epoch FROM coalesce(ended_at, now()) - created_at),
                 'search', jsonb_build_object('k', k, 'zmax', zmax::text, 'dmax', dmax::text, 'pmin', pmin::text, 'pmax', pmax::text, 'beyond', beyond),
                 'tally', jsonb_build_object('primes', primes::text, 'roots', roots::text, 'digest', digest),
                 'simd', (SELECT max(simd) FROM totals t JOIN campaigns c ON c.id = t.campaign_id WHERE c.name = p.campaign))
             FROM progress.campaigns p WHERE campaign = coalesce($1, campaign) ORDER BY created_at DESC",
        )
        .bind(name)
        .fetch_all(&self.pool)
        .await?;
        Ok(rows.into_iter().map(|row| row.0).collect())
    }

    pub async fn campaign(&self, name: &str) -> Result<v1::Campaign> {
        campaigns::find(&self.pool, name).await?;
        self.campaigns(Some(name)).await?.pop().ok_or_else(|| StoreError::NoCampaign(name.to_owned()))
    }

    pub async fn status(&self, name: &str) -> Result<v1::StatusResponse> {
        let campaign = Some(self.campaign(name).await?);
        let Json(details) = query_scalar(include_str!("status.sql")).bind(name).fetch_one(&self.pool).await?;
        Ok(v1::StatusResponse { campaign, ..details })
    }

    /// All that the dashboard shows but its charts.
    pub async fn snapshot(&self, page: &WorkerPage) -> Result<Value> {
        let snapshot = query_scalar(include_str!("snapshot.sql"))
            .bind(page.filter.replace('\0', ""))
            .bind(i64::from(page.skip));
        Ok(snapshot.fetch_one(&self.pool).await?)
    }

    /// For each period of a campaign: its end in seconds since the campaign began, and the roots a second.
    pub async fn throughput(&self, name: &str) -> Result<Vec<(f64, f64)>> {
        campaigns::find(&self.pool, name).await?;
        let history = "SELECT extract(epoch FROM at - c.created_at)::double precision, roots_per_second
                       FROM progress.throughput t JOIN campaigns c ON c.name = t.campaign WHERE campaign = $1 ORDER BY at";
        Ok(query_as(history).bind(name).fetch_all(&self.pool).await?)
    }
}
