//! Timing a campaign as a whole, on pieces from all over its region.
//!
//! A search begins with the smallest d, which are unlike the rest, and in a large region it stays among them for
//! days. So the first workers take a few seconds off to see how fast the rest will go.

use crate::Settings;
use cubes_kernel::Kernel;
use cubes_planner::map_on_threads;
use cubes_proto::Link;
use cubes_proto::v1::{self, work_client::WorkClient};
use std::path::PathBuf;
use std::time::{Duration, Instant};
use tokio::runtime::Handle;

/// Pieces to time at least. Each takes up to a few seconds.
const PIECES: usize = 12;
/// A campaign that costs less than this reaches its usual work soon enough.
const LEAST_COST: f64 = 3600.0;
/// A coordinator that wants checkpoints more often than this would not wait for a timing.
const LEAST_CHECKPOINT: Duration = Duration::from_secs(10);

/// It is taken under a lease, before the search of its unit.
pub struct Timing {
    campaign: (i64, String),
    access: PathBuf,
    threads: usize,
    checkpoint: Duration,
}

impl Timing {
    pub fn new(unit: &v1::Unit, settings: &Settings, checkpoint: Duration) -> Self {
        let campaign = (unit.campaign_id, unit.campaign.clone());
        Self { campaign, access: settings.access.clone(), threads: settings.threads, checkpoint }
    }

    /// It blocks, and then reports on a connection of its own. A failure costs only an estimate.
    pub fn take_if_worthwhile(self, kernel: &Kernel) {
        if self.checkpoint < LEAST_CHECKPOINT || kernel.cost().of(&kernel.region().interval()) < LEAST_COST {
            return;
        }
        let ((campaign_id, campaign), pace) = (self.campaign, pace(kernel, self.threads));
        tracing::info!(
            campaign,
            "timed its region: a thread here does the work of {pace:.2} reference cores"
        );
        Handle::current().spawn(async move {
            let report = |transport| async move {
                WorkClient::new(transport).time(v1::TimeRequest { campaign_id, pace }).await
            };
            Link::open(&self.access).await.ok()?.try_once(report).await.ok()
        });
    }
}

/// The cost that one thread gets through in a second, while all are busy.
fn pace(kernel: &Kernel, threads: usize) -> f64 {
    let (cost, whole) = (kernel.cost(), kernel.region().interval());
    let mut strata = cost.strata(&whole, PIECES.next_multiple_of(threads));
    cost.make_quick(&mut strata);
    let seconds = map_on_threads(&strata, threads, |stratum| {
        let started = Instant::now();
        kernel.search(&stratum.piece, 1);
        cost.scale_up(stratum, started.elapsed().as_secs_f64())
    });
    strata.iter().map(|stratum| stratum.cost).sum::<f64>() / seconds.iter().sum::<f64>()
}
