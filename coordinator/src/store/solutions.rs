//! Storing solutions, listing them, and queueing them for `--on-solution`.

use super::{Change, Result, Store, campaigns};
use cubes_common::{Solution, limits};
use cubes_proto::v1;
use sqlx::{query, query_as, query_scalar};
use std::time::Duration;

const ANNOUNCE_TRIES: i32 = 5;

/// A solution that the operator has not been told of.
#[derive(sqlx::FromRow)]
pub struct Announcement {
    id: i64,
    pub campaign: String,
    pub k: String,
    pub x: String,
    pub y: String,
    pub z: String,
    pub d: String,
}

impl Change<'_> {
    pub(super) async fn store_solutions(
        &mut self,
        campaign: i64,
        worker_key: &str,
        solutions: &[Solution],
    ) -> Result<()> {
        if solutions.is_empty() {
            return Ok(());
        }
        let rows = Vec::from_iter(solutions.iter().map(Solution::to_strings));
        let column = |at: usize| Vec::from_iter(rows.iter().map(|row| row[at].as_str()));
        let new: Vec<String> = query_scalar(
            "WITH new AS (INSERT INTO solutions (campaign_id, x, y, z, worker_id)
                          SELECT $1, x::numeric, y::numeric, z::numeric, (SELECT id FROM workers WHERE key = $2)
                          FROM unnest($3::text[], $4::text[], $5::text[]) AS sent (x, y, z)
                          ON CONFLICT DO NOTHING RETURNING x, y, z),
                  stopped AS (UPDATE campaigns SET state = 'stopped', ended_at = now()
                              WHERE id = $1 AND stop_at_first AND state = 'running' AND EXISTS (SELECT FROM new))
             SELECT concat_ws(' ', x, y, z) FROM new",
        )
        .bind(campaign)
        .bind(worker_key)
        .bind(column(0))
        .bind(column(1))
        .bind(column(2))
        .fetch_all(self.db())
        .await?;
        new.iter().for_each(|cubed| tracing::info!(k = solutions[0].k().get(), cubed, "a new solution"));
        Ok(())
    }
}

impl Store {
    pub async fn solutions(&self, name: &str, after_id: i64) -> Result<v1::SolutionsResponse> {
        let (campaign, _) = campaigns::find(&self.pool, name).await?;
        let page = "SELECT id, x::text, y::text, z::text FROM solutions WHERE campaign_id = $1 AND id > $2 ORDER BY id LIMIT $3";
        let rows: Vec<(i64, String, String, String)> = query_as(page)
            .bind(campaign)
            .bind(after_id)
            .bind(limits::SOLUTIONS_PER_REQUEST as i64)
            .fetch_all(&self.pool)
            .await?;
        Ok(v1::SolutionsResponse {
            k: self.plan(&self.pool, campaign).await?.target.get(),
            last_id: rows.last().map_or(after_id, |row| row.0),
            solutions: rows.into_iter().map(|(_, x, y, z)| v1::Solution { x, y, z }).collect(),
        })
    }

    /// Claims a solution to announce. Unless it is marked as announced, it comes up again after `retry`.
    pub async fn claim_announcement(&self, retry: Duration) -> Result<Option<Announcement>> {
        let claim = query_as(
            "UPDATE solutions s SET announce_tries = announce_tries + 1,
                    announce_at = CASE WHEN announce_tries + 1 < $2 THEN now() + make_interval(secs => $1) END
             FROM campaigns c
             WHERE c.id = s.campaign_id
               AND s.id = (SELECT id FROM solutions WHERE announce_at <= now() ORDER BY announce_at LIMIT 1 FOR UPDATE SKIP LOCKED)
             RETURNING s.id, c.name AS campaign, c.k::text, x::text, y::text, z::text, abs(x + y)::text AS d",
        );
        Ok(claim.bind(retry.as_secs_f64()).bind(ANNOUNCE_TRIES).fetch_optional(&self.pool).await?)
    }

    pub async fn mark_announced(&self, announcement: &Announcement) -> Result<()> {
        query("UPDATE solutions SET announce_at = NULL WHERE id = $1")
            .bind(announcement.id)
            .execute(&self.pool)
            .await?;
        Ok(())
    }
}
