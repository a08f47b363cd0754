//! Comparing a stage's witnesses with their prediction while it runs, as its audit will at the end.
//!
//! A prediction takes a second or two, so it is made for one interval: from the start to the first gap.

use super::{Place, Result, Store, stages};
use cubes_common::Interval;
use cubes_kernel::WitnessModel;
use sqlx::query_file;

/// Fewer new witnesses than this would show little.
const WORTH_A_LOOK: i64 = 100;

impl Store {
    /// False if no stage was due.
    pub async fn compare_witnesses(&self) -> Result<bool> {
        let pool = self.db.pool();
        let read = async {
            let Some(due) =
                query_file!("queries/comparisons/due.sql", WORTH_A_LOOK).fetch_optional(&pool).await?
            else {
                return Ok(None);
            };
            let Some(front) =
                query_file!("queries/comparisons/front.sql", due.id).fetch_optional(&pool).await?
            else {
                return Ok(None);
            };
            Ok(Some((stages::search_of(&pool, due.id).await?, due, front)))
        };
        let Some(((target, region), due, front)) = self.db.attempt(read).await? else { return Ok(false) };
        let (counted, covered) = (front.counted, Interval { end: front.end.0, ..region.interval() });
        let predict = move || {
            let model = if covered.is_empty() { None } else { WitnessModel::new(target, &region) };
            model.map(|model| model.predict(&covered))
        };
        let prediction = tokio::task::spawn_blocking(predict).await.expect("predicting does not panic");
        let (expected, is_plausible) =
            (prediction.map(|p| p.expected), prediction.is_none_or(|p| p.admits(counted)));
        if let Some(expected) = expected.filter(|_| !is_plausible) {
            tracing::warn!(
                campaign = due.name,
                "has {counted} witnesses, and should have {expected:.0}: audit it"
            );
        }
        let record =
            query_file!("queries/comparisons/record.sql", due.id, due.basis, counted, expected, is_plausible);
        self.db.attempt(async { Ok(record.execute(&pool).await.map(|_| true)?) }).await
    }
}
