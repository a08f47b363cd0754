//! `cubes campaign solutions` and `wait`.

use super::selection::{Selection, names_of};
use super::{Operator, WAITING_PATIENCE, operator, print_summary};
use crate::output::{Format, counted};
use anyhow::bail;
use cubes_coordinator::CampaignState::{self, Cancelled, Stalled};
use cubes_proto::v1;
use std::time::Duration;

pub async fn print_solutions(
    operator: &mut Operator,
    campaigns: &[v1::Campaign],
    format: Format,
) -> anyhow::Result<()> {
    let mut solutions = Vec::new();
    for campaign in campaigns {
        solutions.extend(operator.solutions(&campaign.name, &mut 0).await?);
    }
    Ok(format.print(&operator::order(solutions))?)
}

pub async fn wait(mut operator: Operator, selection: &Selection, json: bool) -> anyhow::Result<()> {
    let campaigns = selection.campaigns(&mut operator, |state| !state.has_ended()).await?;
    operator.patience = WAITING_PATIENCE;
    for name in names_of(&campaigns) {
        let (campaign, targets) = loop {
            let v1::StatusResponse { campaign, targets, .. } = operator.status(&name).await?;
            let campaign = campaign.unwrap_or_default();
            if CampaignState::of(&campaign).has_ended() {
                break (campaign, targets);
            }
            let pause = (campaign.seconds_left.unwrap_or(0.0) / 4.0).clamp(0.25, 2.0);
            tokio::time::sleep(Duration::from_secs_f64(pause)).await;
        };
        print_summary(&campaign, &targets, json)?;
        match CampaignState::of(&campaign) {
            Stalled => bail!(
                "{name} is stalled, with {} set aside: see `cubes campaign status`",
                counted(campaign.set_aside, "unit")
            ),
            Cancelled => bail!("{name} was cancelled"),
            _ => {}
        }
    }
    Ok(())
}
