//! Storing solutions, and listing them.

use super::{Change, Result, Store, campaigns};
use cubes_common::{Solution, limits};
use cubes_planner::{Levels, settles};
use cubes_proto::v1;
use serde_json::json;
use sqlx::types::Json;
use sqlx::{query_file, query_file_scalar};

impl Change<'_> {
    pub(super) async fn store_solutions(
        &mut self,
        stage: i64,
        worker_key: &str,
        solutions: &[Solution],
    ) -> Result<()> {
        let Some(first) = solutions.first() else { return Ok(()) };
        let search = query_file_scalar!("queries/stages/search.sql", stage).fetch_optional(self.db()).await?;
        let region = search.map(|search| v1::Search::check(Some(&search))).transpose()?;
        let levels = region.and_then(|(_, region)| Levels::behind(first.k(), &region));
        let row = |solution: &Solution| {
            let [x, y, z] = solution.to_strings();
            let is_published = levels.as_ref().is_some_and(|levels| levels.base().covers(solution));
            json!({"x": x, "y": y, "z": z, "settles": settles(solution), "is_published": is_published})
        };
        let rows = solutions.iter().map(row).collect::<serde_json::Value>();
        let insert = query_file_scalar!("queries/solutions/insert.sql", stage, worker_key, rows);
        let new = insert.fetch_all(self.db()).await?;
        for cubed in &new {
            tracing::info!(k = first.k().get(), cubed, "a new solution");
        }
        if !new.is_empty() {
            let stages =
                query_file_scalar!("queries/stages/of_same_k.sql", stage).fetch_all(self.db()).await?;
            self.derive(&stages).await?;
        }
        Ok(())
    }
}

impl Store {
    pub async fn solutions(&self, name: &str, after_id: i64) -> Result<v1::SolutionsResponse> {
        let (pool, most) = (self.db.pool(), limits::SOLUTIONS_PER_REQUEST as i64);
        let named = campaigns::find(&pool, name).await?;
        let page = query_file!("queries/solutions/page.sql", named.campaign, named.stage, after_id, most);
        let rows = page.fetch_all(&pool).await?;
        Ok(v1::SolutionsResponse {
            k: rows.first().map_or(named.first_k, |row| row.k),
            last_id: rows.last().map_or(after_id, |row| row.id),
            ks: rows.iter().map(|row| row.k).collect(),
            solutions: rows.into_iter().map(|row| v1::Solution { x: row.x, y: row.y, z: row.z }).collect(),
        })
    }
}
