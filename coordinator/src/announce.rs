//! Runs the operator's `--on-solution` command once for each new solution.

use crate::store::{Announcement, Store};
use anyhow::Context;
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;
use tokio::time::{sleep, timeout};

const POLL: Duration = Duration::from_millis(500);
const TIME_LIMIT: Duration = Duration::from_secs(60);

/// The queue is in the database, so a solution is announced even if a coordinator dies first.
pub async fn run(store: Arc<Store>, command: String) -> anyhow::Result<()> {
    loop {
        // The sweeper reports a database that is down.
        let Ok(Some(solution)) = store.claim_announcement(2 * TIME_LIMIT).await else {
            sleep(POLL).await;
            continue;
        };
        if let Err(error) = announce(&store, &command, &solution).await {
            tracing::error!("--on-solution: {error:#}");
        }
    }
}

async fn announce(store: &Store, command: &str, solution: &Announcement) -> anyhow::Result<()> {
    let Announcement { campaign, k, x, y, z, d, .. } = solution;
    let values = [
        ("CUBES_CAMPAIGN", campaign),
        ("CUBES_K", k),
        ("CUBES_X", x),
        ("CUBES_Y", y),
        ("CUBES_Z", z),
        ("CUBES_D", d),
    ];
    let mut shell = tokio::process::Command::new("/bin/sh");
    shell
        .args(["-c", command])
        .envs(values)
        .stdin(Stdio::null())
        .stdout(std::io::stderr())
        .kill_on_drop(true);
    let status = timeout(TIME_LIMIT, shell.status()).await.context("it ran for over a minute")??;
    anyhow::ensure!(status.success(), "it ended with {status}");
    Ok(store.mark_announced(solution).await?)
}
