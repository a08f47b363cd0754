//! `NAMES`: the campaigns that a command works on.

use super::Operator;
use crate::output::counted;
use cubes_coordinator::CampaignState;
use cubes_proto::v1;

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
pub struct Selection {
    /// Campaigns, hunts, or single stages of them
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Every campaign that this applies to
    #[arg(long)]
    all: bool,
}

impl Selection {
    /// Those that are named, or with `--all` those in a state that `applies`, oldest first.
    pub async fn campaigns(
        &self,
        operator: &mut Operator,
        applies: impl Fn(CampaignState) -> bool,
    ) -> anyhow::Result<Vec<v1::Campaign>> {
        if !self.all {
            return look_up(operator, &self.names).await;
        }
        let all = operator.list(None).await?.into_iter().rev();
        let (chosen, others): (Vec<_>, Vec<_>) =
            all.partition(|campaign| applies(CampaignState::of(campaign)));
        if !others.is_empty() {
            tracing::info!(
                "passing over {} that this does not apply to",
                counted(others.len() as u64, "campaign")
            );
        } else if chosen.is_empty() {
            tracing::info!("there is no campaign yet");
        }
        Ok(chosen)
    }
}

/// All are looked up before any is acted on, so that a mistyped name changes nothing.
pub async fn look_up(operator: &mut Operator, names: &[String]) -> anyhow::Result<Vec<v1::Campaign>> {
    let mut campaigns: Vec<v1::Campaign> = Vec::new();
    for name in names {
        if campaigns.iter().all(|campaign| campaign.name != *name) {
            campaigns.push(operator.campaign(name).await?);
        }
    }
    Ok(campaigns)
}

pub fn names_of(campaigns: &[v1::Campaign]) -> Vec<String> {
    campaigns.iter().map(|campaign| campaign.name.clone()).collect()
}
