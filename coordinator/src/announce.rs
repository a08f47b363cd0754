//! Runs the operator's `--on-solution` command once for each new solution, and `--on-event` for each event.

use crate::store::{Announcement, News, Store};
use anyhow::Context;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;
use tokio::time::{sleep, timeout};

const POLL: Duration = Duration::from_millis(500);
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// The queue is in the database, so news is announced even if a coordinator dies first.
pub async fn run(store: Arc<Store>, news: News, command: String) -> anyhow::Result<()> {
    loop {
        // The sweeper reports a database that is down.
        let Ok(Some(announcement)) = store.claim_announcement(news, 2 * TIME_LIMIT).await else {
            sleep(POLL).await;
            continue;
        };
        if let Err(error) = announce(&store, news, &command, &announcement).await {
            tracing::error!("--on-{news}: {error:#}");
        }
    }
}

async fn announce(
    store: &Store,
    news: News,
    command: &str,
    announcement: &Announcement,
) -> anyhow::Result<()> {
    let mut shell = tokio::process::Command::new("/bin/sh");
    shell
        .args(["-c", command])
        .envs(announcement.variables.iter())
        .stdin(Stdio::null())
        .stdout(std::io::stderr())
        .kill_on_drop(true);
    let status = timeout(TIME_LIMIT, shell.status()).await.context("it ran for over a minute")??;
    anyhow::ensure!(status.success(), "it ended with {status}");
    Ok(store.mark_announced(news, announcement).await?)
}
