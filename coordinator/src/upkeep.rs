//! The loops that serve the store's queues, and keep the ledger in order.
//!
//! A failed attempt has logged its cause, and is simply made again.

use crate::credentials::Tokens;
use crate::store::Store;
use crate::story;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};
use tokio::time::sleep;
use tonic_health::{ServingStatus, server::HealthReporter};

/// The beats that the sweeping coordinator may miss before another takes over.
const BEATS_MISSED: u32 = 3;
/// A sweep of a large fleet, a sample or a comparison of witnesses is followed by a rest so many times as long.
const REST: u32 = 20;
/// Workers may be idle until a hunt is looked at, and the look is cheap.
const HUNT_PERIOD: Duration = Duration::from_millis(500);
/// From one report of progress in the log to the next: five minutes, by default.
const LEASES_TO_A_REPORT: f64 = 2.5;

pub async fn run(store: Arc<Store>, tokens: Arc<Tokens>, health: HealthReporter) -> anyhow::Result<()> {
    let (period, sweeps) = ((store.policy().lease / 32).min(Duration::from_secs(2)), AtomicBool::new(false));
    let beat = async {
        let (coordinator, hold) = (fastrand::i64(..), (BEATS_MISSED * period).max(Duration::from_secs(1)));
        let mut was_well = true;
        loop {
            tokens.reload();
            let beat = store.db.attempt(store.beat(coordinator, hold)).await;
            sweeps.store(matches!(beat, Ok(true)), Relaxed);
            if beat.is_ok() && !was_well {
                tracing::info!("the database is back");
            }
            was_well = beat.is_ok();
            let status = if was_well { ServingStatus::Serving } else { ServingStatus::NotServing };
            for service in ["", "cubes.v1.Work", "cubes.v1.Campaigns"] {
                health.set_service_status(service, status).await;
            }
            sleep(period).await;
        }
    };
    let sweep = async {
        loop {
            let (started, mut rest) = (Instant::now(), period);
            if !sweeps.load(Relaxed) {
                rest = period / 8;
            } else if let Ok(ended) = store.db.attempt(store.survey()).await {
                rest = (REST * started.elapsed()).clamp(period, period.max(store.policy().checkpoint));
                _ = store.close_in_steps(&ended).await;
            }
            sleep(rest).await;
        }
    };
    let sample = async {
        loop {
            let started = Instant::now();
            if sweeps.load(Relaxed) {
                _ = store.take_samples().await;
            }
            sleep((REST * started.elapsed()).clamp(period, store.policy().lease)).await;
        }
    };
    let reopen = async {
        loop {
            if !(sweeps.load(Relaxed) && matches!(store.db.attempt(store.reopen_more(None)).await, Ok(true)))
            {
                sleep(period).await;
            }
        }
    };
    let hunt = async {
        loop {
            if sweeps.load(Relaxed) {
                _ = store.extend_hunts().await;
            }
            sleep(period.min(HUNT_PERIOD)).await;
        }
    };
    let compare = async {
        let mut rest = store.policy().lease / 2;
        loop {
            sleep(rest).await;
            let started = Instant::now();
            let compared = sweeps.load(Relaxed) && matches!(store.compare_witnesses().await, Ok(true));
            rest = if compared { REST * started.elapsed() } else { store.policy().lease / 2 };
        }
    };
    let forecast = async {
        loop {
            sleep(store.policy().lease / 2).await;
            if sweeps.load(Relaxed) {
                _ = store.renew_forecasts().await;
            }
        }
    };
    let tell = async {
        loop {
            sleep(store.policy().lease.mul_f64(LEASES_TO_A_REPORT)).await;
            if let Ok(campaigns) = store.db.attempt(store.campaigns()).await {
                story::progress(campaigns).iter().for_each(|line| tracing::info!("{line}"));
            }
        }
    };
    let checkpoints = async {
        loop {
            store.serve_checkpoints().await;
        }
    };
    let errands = async {
        loop {
            store.serve_errands().await;
        }
    };
    tokio::select! {
        never = checkpoints => never,
        never = errands => never,
        never = beat => never,
        never = sweep => never,
        never = sample => never,
        never = reopen => never,
        never = hunt => never,
        never = compare => never,
        never = forecast => never,
        never = tell => never,
    }
}
