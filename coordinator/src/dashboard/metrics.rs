//! Each campaign's figures for Prometheus.

use crate::states::CampaignState;
use cubes_proto::v1::Campaign;
use prometheus_client::metrics::{family::Family, gauge::Gauge};
use prometheus_client::registry::Registry;
use std::sync::atomic::AtomicU64;

type Reading = fn(&Campaign) -> Option<f64>;

/// All are gauges, since reopening work makes even the counts fall.
const METRICS: [(&str, &str, Reading); 16] = [
    ("done_ratio", "The share of the estimated cost that is done", |c| Some(c.share_done)),
    ("complete", "1 if the whole region has been searched", |c| {
        Some(f64::from(u8::from(CampaignState::of(c) == CampaignState::Complete)))
    }),
    ("running", "1 if units are being handed out", |c| {
        Some(f64::from(u8::from(CampaignState::of(c) == CampaignState::Running)))
    }),
    ("remaining_seconds", "The estimated time left", |c| c.seconds_left),
    ("core_seconds", "The processor time spent", |c| Some(c.core_hours * 3600.0)),
    ("remaining_core_seconds", "The estimated processor time still needed", |c| {
        Some(c.core_hours_left * 3600.0)
    }),
    ("cores", "The threads of the workers at work", |c| Some(c.cores as f64)),
    ("chance_ratio", "The heuristic chance of a solution in the work done", |c| c.chance_so_far),
    ("solutions", "The solutions stored", |c| Some(c.solutions as f64)),
    ("roots", "The cube roots searched", |c| c.tally.as_ref()?.roots.parse().ok()),
    ("witnesses", "The witnesses found", |c| c.tally.as_ref()?.witnesses.parse().ok()),
    ("workers", "The workers that hold a lease and are not silent", |c| Some(c.workers as f64)),
    ("intervals", "The finished intervals", |c| Some(c.intervals as f64)),
    ("cross_checked_intervals", "The intervals that another worker confirmed", |c| {
        Some(c.cross_checked as f64)
    }),
    ("mismatches", "The cross-checks that differed", |c| Some(c.mismatches as f64)),
    ("set_aside_units", "The units that keep failing", |c| Some(c.set_aside as f64)),
];

pub fn render(campaigns: &[Campaign]) -> String {
    let mut registry = Registry::with_prefix("cubes_campaign");
    for (name, help, read) in METRICS {
        let family = Family::<[(&str, String); 1], Gauge<f64, AtomicU64>>::default();
        for campaign in campaigns {
            if let Some(value) = read(campaign) {
                family.get_or_create(&[("campaign", campaign.name.clone())]).set(value);
            }
        }
        registry.register(name, help, family);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to a string cannot fail");
    text
}
