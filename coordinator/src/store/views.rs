//! Reading the progress views, for operators and for the dashboard.

use super::campaigns::{self, Named};
use super::{Result, Store, StoreError};
use cubes_proto::v1;
use serde_json::Value;
use sqlx::types::Json;
use sqlx::{query_file, query_file_as, query_file_scalar};

const WORKERS_TO_A_PAGE: i64 = 5000;
/// In checkpoints' time. Over fewer, processor time comes in too few lumps to tell the cores by.
const LONG_PERIOD: f64 = 8.0;

/// What the dashboard is looking at.
#[derive(Debug, Default, serde::Deserialize)]
#[serde(default)]
pub struct Viewpoint {
    /// Text that a worker's host, job, state or campaign must hold, and how many such workers to pass over.
    pub filter: String,
    pub skip: u32,
    /// The only campaign whose stages are wanted. If empty, none, unless there is only one.
    pub campaign: Option<String>,
}

/// A campaign at the end of a period, and its rate and cores in that. Old samples lack the later figures, and the
/// first has no rate.
pub struct Sample {
    /// Since the campaign began.
    pub seconds: f64,
    pub roots_per_second: Option<f64>,
    pub cores: Option<f64>,
    pub core_hours: Option<f64>,
    pub chance: Option<f64>,
}

/// What a stage has spent and yielded, and what it still will.
pub struct Outlook {
    pub core_hours: f64,
    pub core_hours_left: f64,
    pub share_done: f64,
    /// The share of the rest that the budget pays for.
    pub reach: f64,
    pub expected_so_far: f64,
    pub expected: f64,
    /// The solutions expected by the end of each of some equal steps of its cost. An old stage has none.
    pub yields: Vec<f64>,
}

impl Store {
    /// Every campaign, newest first.
    pub async fn campaigns(&self) -> Result<Vec<v1::Campaign>> {
        let rows = query_file_scalar!("queries/views/campaigns.sql", None::<&str>)
            .fetch_all(&self.db.pool())
            .await?;
        Ok(rows.into_iter().map(|row| row.0).collect())
    }

    /// Each k of every campaign.
    pub async fn targets(&self) -> Result<Vec<(String, v1::status_response::Target)>> {
        let rows = query_file!("queries/views/targets.sql").fetch_all(&self.db.pool()).await?;
        Ok(rows.into_iter().map(|row| (row.campaign, row.figures.0)).collect())
    }

    /// A campaign, or a stage.
    pub async fn campaign(&self, name: &str) -> Result<v1::Campaign> {
        let pool = self.db.pool();
        let found = match campaigns::find(&pool, name).await?.stage {
            Some(_) => self.stages(name).await?.pop(),
            None => query_file_scalar!("queries/views/campaigns.sql", name)
                .fetch_optional(&pool)
                .await?
                .map(|row| row.0),
        };
        found.ok_or_else(|| StoreError::NoCampaign(name.to_owned()))
    }

    /// Oldest first.
    pub async fn stages(&self, name: &str) -> Result<Vec<v1::Campaign>> {
        let Named { campaign, stage, .. } = campaigns::find(&self.db.pool(), name).await?;
        let rows = query_file_scalar!("queries/views/stages.sql", campaign, stage)
            .fetch_all(&self.db.pool())
            .await?;
        Ok(rows.into_iter().map(|row| row.0).collect())
    }

    pub async fn status(&self, name: &str) -> Result<v1::StatusResponse> {
        let (summary, pool) = (Some(self.campaign(name).await?), self.db.pool());
        let Named { campaign, stage, .. } = campaigns::find(&pool, name).await?;
        let Json(details) =
            query_file_scalar!("queries/views/status.sql", campaign, stage).fetch_one(&pool).await?;
        Ok(v1::StatusResponse { campaign: summary, ..details })
    }

    pub async fn workers(
        &self,
        v1::WorkersRequest { name, after }: &v1::WorkersRequest,
    ) -> Result<v1::WorkersResponse> {
        let pool = self.db.pool();
        if let Some(name) = name {
            campaigns::find(&pool, name).await?;
        }
        let page = query_file_scalar!("queries/views/workers.sql", name.as_deref(), after, WORKERS_TO_A_PAGE);
        Ok(v1::WorkersResponse {
            workers: page.fetch_all(&pool).await?.into_iter().map(|row| row.0).collect(),
        })
    }

    /// All that the dashboard shows but its charts.
    pub async fn snapshot(&self, view: &Viewpoint) -> Result<Value> {
        let as_text = |text: &String| text.replace('\0', "");
        let (filter, skip, campaign) =
            (as_text(&view.filter), i64::from(view.skip), view.campaign.as_ref().map(as_text));
        Ok(query_file_scalar!("queries/views/snapshot.sql", filter, skip, campaign)
            .fetch_one(&self.db.pool())
            .await?)
    }

    /// The past of a campaign, oldest first, and if it is wanted the future.
    pub async fn history(&self, name: &str, with_outlook: bool) -> Result<(Vec<Sample>, Vec<Outlook>)> {
        let pool = self.db.pool();
        let campaign = campaigns::find(&pool, name).await?.campaign;
        let long = LONG_PERIOD * self.policy().checkpoint.as_secs_f64();
        let samples = query_file_as!(Sample, "queries/views/history.sql", campaign, long);
        let samples = samples.fetch_all(&pool).await?;
        let outlook = query_file_as!(Outlook, "queries/views/outlook.sql", campaign);
        Ok((samples, if with_outlook { outlook.fetch_all(&pool).await? } else { Vec::new() }))
    }
}
