//! The figures of each campaign, and of each of its k, for Prometheus.

use crate::states::CampaignState;
use cubes_proto::v1::{Campaign, status_response::Target};
use prometheus_client::metrics::{family::Family, gauge::Gauge};
use prometheus_client::registry::Registry;
use std::sync::atomic::AtomicU64;

/// A name, its help, and its reading.
type Metric<T> = (&'static str, &'static str, fn(&T) -> Option<f64>);
type Labels = Vec<(&'static str, String)>;

/// All are gauges, since reopening work makes even the counts fall.
const OF_A_CAMPAIGN: [Metric<Campaign>; 18] = [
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
    ("budget_core_seconds", "The processor time at which it stops", |c| Some(c.budget? * 3600.0)),
    ("cores", "The threads of the workers at work", |c| Some(c.cores as f64)),
    ("chance_ratio", "The heuristic chance of a solution in the work done", |c| c.chance_so_far),
    ("final_chance_ratio", "The same at its end", |c| c.chance),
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

const OF_A_TARGET: [Metric<Target>; 7] = [
    ("done_ratio", "The share of the estimated cost that is done", |t| Some(t.share_done)),
    ("core_seconds", "The processor time spent", |t| Some(t.core_hours * 3600.0)),
    ("remaining_core_seconds", "The estimated processor time still to be spent", |t| {
        Some(t.core_hours_left * 3600.0)
    }),
    ("chance_ratio", "The heuristic chance of a solution in the work done", |t| t.chance_so_far),
    ("final_chance_ratio", "The same at the campaign's end", |t| t.chance),
    ("solutions", "The solutions stored", |t| Some(t.solutions as f64)),
    ("solved", "1 if the work on it has stopped at a solution", |t| Some(f64::from(u8::from(t.solved)))),
];

pub fn render(campaigns: &[Campaign], targets: &[(String, Target)]) -> String {
    let mut registry = Registry::default();
    let campaigns = campaigns.iter().map(|campaign| (vec![("campaign", campaign.name.clone())], campaign));
    let targets = targets.iter().map(|(campaign, target)| {
        (vec![("campaign", campaign.clone()), ("k", target.k.to_string())], target)
    });
    add(registry.sub_registry_with_prefix("cubes_campaign"), &OF_A_CAMPAIGN, campaigns);
    add(registry.sub_registry_with_prefix("cubes_target"), &OF_A_TARGET, targets);
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).expect("writing to a string cannot fail");
    text
}

fn add<'a, T: 'a>(
    registry: &mut Registry,
    metrics: &[Metric<T>],
    rows: impl Iterator<Item = (Labels, &'a T)> + Clone,
) {
    for &(name, help, read) in metrics {
        let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
        for (labels, value) in rows.clone().filter_map(|(labels, row)| Some((labels, read(row)?))) {
            family.get_or_create(&labels).set(value);
        }
        registry.register(name, help, family);
    }
}
