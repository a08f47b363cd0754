//! What the operator's hooks are to be told: new solutions, and the events of campaigns and of the fleet.

use super::{Change, Result, Store};
use cubes_common::Solution;
use sqlx::types::Json;
use sqlx::{query_file, query_file_as, query_file_scalar};
use std::collections::BTreeMap;
use std::fmt;
use std::time::Duration;

/// Of the news that is untold, so much is listed, and the rest is counted.
const MOST_LISTED: i64 = 20;

#[derive(Clone, Copy, strum::Display, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum Hook {
    Solution,
    Event,
}

/// One piece that the operator has not been told.
pub struct News {
    pub id: i64,
    pub failures: i32,
    pub message: Json<Message>,
}

#[derive(Debug, serde::Deserialize)]
#[serde(transparent)]
pub struct Message {
    /// For the hook's environment.
    pub variables: BTreeMap<String, String>,
}

impl Store {
    /// Unless it is then forgotten or put off, it comes up again after `hold`.
    pub async fn claim_news(&self, hook: Hook, hold: Duration, but: &[i64]) -> Result<Option<News>> {
        let claim =
            query_file_as!(News, "queries/news/claim.sql", <&str>::from(hook), hold.as_secs_f64(), but);
        self.db.attempt(async { Ok(claim.fetch_optional(&self.db.pool()).await?) }).await
    }

    /// It also stores the count of failures.
    pub async fn put_off_news(&self, news: &News, wait: Duration) -> Result<()> {
        let put_off = query_file!("queries/news/put_off.sql", news.id, news.failures, wait.as_secs_f64());
        self.db.attempt(async { Ok(put_off.execute(&self.db.pool()).await.map(drop)?) }).await
    }

    pub async fn forget_news(&self, news: &News) -> Result<()> {
        let forget = query_file!("queries/news/forget.sql", news.id);
        self.db.attempt(async { Ok(forget.execute(&self.db.pool()).await.map(drop)?) }).await
    }

    /// Queues the events that the next sweep would.
    pub async fn catch_up_on_events(&self) -> Result<()> {
        let mut change = self.change().await?;
        change.note_events().await?;
        change.commit().await
    }

    /// In words, the newest first.
    pub async fn untold_news(&self, hook: Hook) -> Result<Vec<String>> {
        let untold = query_file!("queries/news/untold.sql", <&str>::from(hook), MOST_LISTED);
        let rows = untold.fetch_all(&self.db.pool()).await?;
        let more = rows.first().map(|row| row.count - MOST_LISTED).filter(|&more| more > 0);
        let listed = rows.iter().map(|row| row.message.to_string());
        Ok(listed.chain(more.map(|more| format!("{more} more"))).collect())
    }
}

impl Change<'_> {
    /// An event is a difference from what was last seen, so it is queued once, whoever looks.
    pub(super) async fn note_events(&mut self) -> Result<()> {
        let mut events = query_file_scalar!("queries/news/note_states.sql").fetch_all(self.db()).await?;
        // A fleet that requeues is away for a while, and that is no news.
        let away = self.store.policy().lease.as_secs_f64();
        events.extend(query_file_scalar!("queries/news/note_fleet.sql", away).fetch_all(self.db()).await?);
        for Json(event) in events {
            match event.get("EVENT") {
                "finished" => tracing::info!("{event}"),
                _ => tracing::warn!("{event}"),
            }
        }
        Ok(())
    }
}

impl Message {
    fn get(&self, name: &str) -> &str {
        self.variables.get(&format!("CUBES_{name}")).map_or("", String::as_str)
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match ["CAMPAIGN", "EVENT", "DETAIL", "K", "X", "Y", "Z"].map(|name| self.get(name)) {
            [campaign, "", _, k, x, y, z] => match k.parse().map(|k| Solution::parse(k, [x, y, z])) {
                Ok(Ok(solution)) => write!(f, "{campaign} found {solution}"),
                _ => write!(f, "{campaign} holds a false solution for {k}: {x}, {y}, {z}"),
            },
            ["", event, detail, ..] => write!(f, "{event}: {detail}"),
            [campaign, event, detail, ..] => write!(f, "{campaign} {event}: {detail}"),
        }
    }
}
