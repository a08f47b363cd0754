//! The log's account of how things go, which is as long for a million workers as for ten.

use crate::states::CampaignState;
use cubes_common::number::rounded;
use cubes_proto::v1;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The campaigns that get a line each in a report.
const REPORTED: usize = 5;
const RATION: u64 = 30;
const RATION_LASTS: Duration = Duration::from_secs(60);

/// Lets only so many lines a minute into the log.
#[derive(Default)]
pub struct Ration(Mutex<Option<(Instant, u64)>>);

impl Ration {
    pub fn allows(&self) -> bool {
        let mut period = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        period.take_if(|(start, _)| start.elapsed() > RATION_LASTS);
        let (_, asked) = period.get_or_insert_with(|| (Instant::now(), 0));
        *asked += 1;
        if *asked == RATION + 1 {
            tracing::warn!(
                "more such lines are left out for a minute; the dashboard and `progress` have the facts"
            );
        }
        *asked <= RATION
    }
}

/// A line for each of the running campaigns with the most cores, and one for the others.
pub fn progress(mut campaigns: Vec<v1::Campaign>) -> Vec<String> {
    campaigns.retain(|campaign| CampaignState::of(campaign) == CampaignState::Running);
    campaigns.sort_by_key(|campaign| std::cmp::Reverse(campaign.cores));
    let others = campaigns.split_off(campaigns.len().min(REPORTED));
    let line = |campaign: &v1::Campaign| {
        let v1::Campaign { name, cores, solutions, .. } = campaign;
        let [done, spent, left] =
            [100.0 * campaign.share_done, campaign.core_hours, campaign.core_hours_left].map(rounded);
        format!(
            "{name}: {done}% done, {spent} core-hours spent and {left} to go; cores at work: {cores}; solutions: {solutions}"
        )
    };
    let cores: u64 = others.iter().map(|campaign| campaign.cores).sum();
    let rest = (!others.is_empty())
        .then(|| format!("campaigns running besides: {}; cores at work on them: {cores}", others.len()));
    campaigns.iter().map(line).chain(rest).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_log_is_bounded_however_much_happens() {
        let ration = Ration::default();
        assert_eq!((0..10_000).filter(|_| ration.allows()).count(), 30);
        let campaign = |cores| v1::Campaign {
            name: format!("c{cores}"),
            state: "running".into(),
            cores,
            ..Default::default()
        };
        let lines = progress((0..100).map(campaign).collect());
        assert_eq!(lines.len(), 6);
        assert!(
            lines[0].starts_with("c99: 0% done") && lines[5].ends_with("95; cores at work on them: 4465"),
            "{lines:?}"
        );
    }
}
