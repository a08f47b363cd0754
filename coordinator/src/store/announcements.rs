//! What the operator's commands are to be told: new solutions, and the events of campaigns and of the fleet.

use super::{Change, Result, Store};
use sqlx::types::Json;
use sqlx::{query_file, query_file_as};
use std::collections::HashMap;
use std::time::Duration;

const TRIES: i32 = 5;

type Variables = Json<HashMap<String, String>>;

#[derive(Clone, Copy, strum::Display)]
#[strum(serialize_all = "lowercase")]
pub enum News {
    Solution,
    Event,
}

/// News that the operator has not been told.
pub struct Announcement {
    id: i64,
    /// For the command's environment.
    pub variables: Variables,
}

struct Event {
    event: String,
    campaign: String,
    detail: String,
}

impl Store {
    /// Unless it is then marked as announced, it comes up again after `retry`.
    pub async fn claim_announcement(&self, news: News, retry: Duration) -> Result<Option<Announcement>> {
        let (pool, retry) = (self.db.pool(), retry.as_secs_f64());
        let claim = async {
            Ok(match news {
                News::Solution => {
                    query_file_as!(Announcement, "queries/solutions/claim_announcement.sql", retry, TRIES)
                        .fetch_optional(&pool)
                        .await?
                }
                News::Event => {
                    query_file_as!(Announcement, "queries/events/claim.sql", retry, TRIES)
                        .fetch_optional(&pool)
                        .await?
                }
            })
        };
        self.db.attempt(claim).await
    }

    pub async fn mark_announced(&self, news: News, announcement: &Announcement) -> Result<()> {
        let mark = match news {
            News::Solution => query_file!("queries/solutions/mark_announced.sql", announcement.id),
            News::Event => query_file!("queries/events/mark_announced.sql", announcement.id),
        };
        self.db.attempt(async { Ok(mark.execute(&self.db.pool()).await.map(drop)?) }).await
    }
}

impl Change<'_> {
    /// An event is a difference from what the last sweep saw, so it is queued once, whoever sweeps.
    pub(super) async fn note_events(&mut self) -> Result<()> {
        let mut events = query_file_as!(Event, "queries/events/note_states.sql").fetch_all(self.db()).await?;
        // A fleet that requeues is away for a while, and that is no news.
        let away = self.store.policy().lease.as_secs_f64();
        events
            .extend(query_file_as!(Event, "queries/events/note_fleet.sql", away).fetch_all(self.db()).await?);
        for Event { event, campaign, detail } in events {
            match &event[..] {
                "finished" => tracing::info!(campaign, "{event}: {detail}"),
                _ => tracing::warn!(
                    campaign = Some(&campaign).filter(|name| !name.is_empty()),
                    "{event}: {detail}"
                ),
            }
        }
        Ok(())
    }
}
