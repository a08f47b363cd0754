//! Runs the operator's `--on-solution` command once for each new solution, and `--on-event` for each event.
//!
//! The queue is in the database, so news is told even if a coordinator dies first. A slow hook is left to
//! finish, since one that is cut short may already have sent its mail.

use crate::store::{Hook, News, Store};
use anyhow::{Context, ensure};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use std::collections::HashMap;
use std::process::Stdio;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::process::{Child, Command};
use tokio::task::JoinHandle;
use tokio::time::{sleep, timeout};
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

const POLL: Duration = Duration::from_millis(500);
const TRIES: i32 = 5;
/// From a failure to the next try, or from the death of a coordinator whose hook was running.
const RETRY: Duration = Duration::from_secs(120);
/// After so long, the next news no longer waits for a hook. After the second time, the hook has failed.
const TURN: Duration = Duration::from_secs(60);
const TIME_LIMIT: Duration = Duration::from_secs(3600);
/// What hooks get at a stop, and the database for each step of it. An older `coordinator stop` waits for 20 s,
/// and Slurm for 30.
const LAST_CALL: Duration = Duration::from_secs(15);
const LAST_QUERY: Duration = Duration::from_secs(3);

#[derive(Clone)]
pub struct Hooks {
    store: Arc<Store>,
    given: Arc<Mutex<Vec<Hook>>>,
    tasks: TaskTracker,
    /// Nothing more is waited for, once all that is due has been told.
    closing: CancellationToken,
    /// The hooks that still run are ended.
    ending: CancellationToken,
}

/// A hook's shell, in a group with all that it starts. They are killed if it is dropped before it has ended.
struct Group(Child);

impl Hooks {
    pub fn new(store: Arc<Store>, ending: CancellationToken) -> Self {
        Self {
            store,
            given: Arc::default(),
            tasks: TaskTracker::new(),
            closing: ending.child_token(),
            ending,
        }
    }

    pub fn add(&self, hook: Hook, command: String) {
        self.given.lock().unwrap_or_else(PoisonError::into_inner).push(hook);
        self.tasks.spawn(self.clone().serve(hook, command));
    }

    /// Tells what is due, for a while, and nothing after that. Returns a sentence for each piece that is left.
    pub async fn finish(&self) -> Vec<String> {
        let given = self.given.lock().unwrap_or_else(PoisonError::into_inner).clone();
        if !given.is_empty() {
            _ = timeout(LAST_QUERY, self.store.catch_up_on_events()).await;
        }
        self.closing.cancel();
        self.tasks.close();
        _ = timeout(LAST_CALL, self.tasks.wait()).await;
        self.ending.cancel();
        _ = timeout(LAST_QUERY, self.tasks.wait()).await;
        let mut left = Vec::new();
        for hook in given {
            let Ok(Ok(untold)) = timeout(LAST_QUERY, self.store.untold_news(hook)).await else {
                return vec![
                    "the database does not answer, so hooks may have news left for the next start".into(),
                ];
            };
            left.extend(untold.iter().map(|news| format!("left for --on-{hook} at the next start: {news}")));
        }
        left
    }

    async fn serve(self, hook: Hook, command: String) {
        // An outage can outlast the hold on news whose hook still runs.
        let mut slow = HashMap::<i64, JoinHandle<()>>::new();
        while !self.ending.is_cancelled() {
            let is_last_look = self.closing.is_cancelled();
            slow.retain(|_, telling| !telling.is_finished());
            // The sweeper reports a database that is down.
            match self.store.claim_news(hook, RETRY, &Vec::from_iter(slow.keys().copied())).await {
                Ok(Some(news)) => {
                    let (id, mut telling) =
                        (news.id, self.tasks.spawn(self.clone().tell(hook, command.clone(), news)));
                    if timeout(TURN, &mut telling).await.is_err() {
                        slow.insert(id, telling);
                    }
                }
                _ if is_last_look => return,
                _ => _ = timeout(POLL, self.closing.cancelled()).await,
            }
        }
    }

    async fn tell(self, hook: Hook, command: String, mut news: News) {
        let hold = async {
            loop {
                sleep(RETRY / 4).await;
                _ = self.store.put_off_news(&news, RETRY).await;
            }
        };
        let outcome = tokio::select! {
            biased;
            () = self.ending.cancelled() => None,
            outcome = run(&command, &news) => Some(outcome),
            never = hold => never,
        };
        let wait = match outcome {
            None => Some(Duration::ZERO),
            Some(Ok(())) => None,
            Some(Err(error)) => {
                news.failures += 1;
                let next = if news.failures < TRIES { "it is tried again" } else { "it is given up" };
                tracing::error!("--on-{hook} failed, as {error:#}, and {next}: {}", *news.message);
                (news.failures < TRIES).then_some(RETRY)
            }
        };
        let store_outcome = async || match wait {
            Some(wait) => self.store.put_off_news(&news, wait).await,
            None => self.store.forget_news(&news).await,
        };
        // Or else the news would be told again.
        while store_outcome().await.is_err() && !self.ending.is_cancelled() {
            sleep(POLL).await;
        }
    }
}

async fn run(command: &str, news: &News) -> anyhow::Result<()> {
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", command]).envs(&news.message.variables).stdin(Stdio::null()).stdout(std::io::stderr());
    let mut group = Group(shell.process_group(0).spawn().context("it could not be started")?);
    let status = timeout(TIME_LIMIT, group.0.wait()).await.ok().context("it ran for an hour")??;
    ensure!(status.success(), "it ended with {status}");
    Ok(())
}

impl Drop for Group {
    fn drop(&mut self) {
        // It has an id only until it is reaped, and until then no other group can have that id.
        if let Some(id) = self.0.id() {
            _ = killpg(Pid::from_raw(id as i32), Signal::SIGKILL);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io::Read;

    #[tokio::test]
    async fn after_an_hour_a_hook_is_ended_with_all_that_it_started() {
        let folder = tempfile::tempdir().unwrap();
        let pipe = folder.path().join("pipe");
        nix::unistd::mkfifo(&pipe, nix::sys::stat::Mode::S_IRWXU).unwrap();
        let message = serde_json::from_value(serde_json::json!({"PIPE": pipe})).unwrap();
        let news = News { id: 1, failures: 0, message };
        let hook = tokio::spawn(async move { run(r#"(sleep 60; echo alive) > "$PIPE" | cat"#, &news).await });
        let mut pipe = tokio::task::spawn_blocking(|| std::fs::File::open(pipe)).await.unwrap().unwrap();

        tokio::time::pause();
        tokio::time::advance(TIME_LIMIT - TURN).await;
        assert!(!hook.is_finished());
        assert_eq!(hook.await.unwrap().unwrap_err().to_string(), "it ran for an hour");
        assert_eq!(pipe.read(&mut [0]).unwrap(), 0);
    }
}
