//! Telling the coordinator a campaign's pace before its work can.
//!
//! A search begins with the smallest d, which are unlike the rest, and in a large region it stays among them for
//! days. So the first workers take a few seconds off to see how fast the rest will go.

use crate::Settings;
use crate::timing::{Machine, PIECES};
use cubes_kernel::Kernel;
use cubes_proto::Link;
use cubes_proto::v1::{self, work_client::WorkClient};
use std::path::PathBuf;
use std::time::Duration;
use tokio::runtime::Handle;

/// A campaign that costs less than this reaches its usual work soon enough.
const LEAST_COST: f64 = 3600.0;
/// A coordinator that wants checkpoints more often than this would not wait for a timing.
const LEAST_CHECKPOINT: Duration = Duration::from_secs(10);

/// It times a region under a lease, before the search of its unit.
pub struct Pacer {
    campaign: (i64, String),
    access: PathBuf,
    machine: Machine,
    checkpoint: Duration,
}

impl Pacer {
    pub fn new(unit: &v1::Unit, settings: &Settings, checkpoint: Duration) -> Self {
        let campaign = (unit.campaign_id, unit.campaign.clone());
        let machine = Machine::new(settings.threads, settings.instruction_set);
        Self { campaign, access: settings.access.clone(), machine, checkpoint }
    }

    /// It blocks, and then reports on a connection of its own. A failure costs only an estimate.
    pub fn time_if_worthwhile(self, kernel: &Kernel) {
        if self.checkpoint < LEAST_CHECKPOINT || kernel.cost().of(&kernel.region().interval()) < LEAST_COST {
            return;
        }
        let (campaign_id, campaign) = self.campaign;
        let pace = self.machine.time(kernel, PIECES.next_multiple_of(self.machine.threads)).pace();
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
