//! What the part of a budget that a hunt has not planned yet will buy.
//!
//! A hunt plans as late as it can, but an operator who gives it a budget wants to know its chance now.

use super::{Result, Store};
use sqlx::{query_file, query_file_scalar};

impl Store {
    pub async fn renew_forecasts(&self) -> Result<()> {
        let stale = query_file_scalar!("queries/hunts/stale_forecasts.sql");
        for campaign in self.db.attempt(async { Ok(stale.fetch_all(&self.db.pool()).await?) }).await? {
            _ = self.forecast(campaign).await;
        }
        Ok(())
    }

    /// For after a hunt has planned, or was extended. It plans on trial, which takes seconds, and adds no stage.
    pub(super) async fn forecast(&self, campaign: i64) -> Result<()> {
        let pool = self.db.pool();
        let read =
            async { Ok(query_file!("queries/hunts/unplanned.sql", campaign).fetch_optional(&pool).await?) };
        let Some(rest) = self.db.attempt(read).await? else { return Ok(()) };
        let (mut ks, mut shares, mut yields) = (Vec::new(), Vec::new(), Vec::new());
        if rest.cost > 0.0
            && let Some((brief, own, holdings)) = self.footing(campaign, &rest.unsolved).await?
        {
            for (k, share) in holdings.next_shares(&brief, &own, rest.cost).await? {
                ks.push(k.get());
                shares.push(share.cost / rest.cost);
                yields.push(share.expected(k) / rest.cost);
            }
        }
        let store = query_file!("queries/hunts/forecast.sql", campaign, &ks, &shares, &yields);
        self.db.attempt(async { Ok(store.execute(&pool).await.map(drop)?) }).await
    }
}
