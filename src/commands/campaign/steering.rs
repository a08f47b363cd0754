//! `cubes campaign pause`, `resume`, `retry`, `cancel` and `delete`.

use super::results::print_solutions;
use super::selection::{Selection, look_up, names_of};
use super::{Operator, summary};
use crate::args::Consent;
use crate::output::{Format, core_time, counted, say};
use anyhow::bail;
use cubes_coordinator::CampaignState::{self, Paused, Running, Stalled, Stopped};
use cubes_proto::v1::{self, steer_request::Action};
use serde_json::json;

/// One campaign's refusal does not keep the order from the others.
pub async fn steer(
    mut operator: Operator,
    selection: &Selection,
    action: Action,
    consent: Option<&Consent>,
    json: bool,
) -> anyhow::Result<()> {
    let applies = |state| match action {
        Action::Resume => state == Paused,
        Action::Cancel => matches!(state, Running | Stalled | Paused | Stopped),
        _ => matches!(state, Running | Stalled),
    };
    let names = names_of(&selection.campaigns(&mut operator, applies).await?);
    if let Some(consent) = consent.filter(|_| !names.is_empty()) {
        consent.ask(format_args!("Cancel {}? That is final, and `pause` is not.", names.join(", ")))?;
    }
    let mut outcome = Ok(());
    for name in names {
        match operator.steer(&name, action, None).await {
            Ok(campaign) => {
                if action == Action::Resume
                    && campaign.budget.is_some_and(|budget| campaign.core_hours > 0.99 * budget)
                {
                    tracing::warn!("{name} has spent its budget: see `cubes campaign extend`");
                }
                summary::print_state(&campaign, json)?
            }
            Err(error) => std::mem::replace(&mut outcome, Err(error))
                .unwrap_or_else(|earlier| tracing::error!("{earlier}")),
        }
    }
    outcome
}

pub async fn delete(
    mut operator: Operator,
    names: &[String],
    forget: bool,
    consent: &Consent,
    json: bool,
) -> anyhow::Result<()> {
    let campaigns = look_up(&mut operator, names).await?;
    if let Some(live) =
        campaigns.iter().find(|campaign| matches!(CampaignState::of(campaign), Running | Stalled | Paused))
    {
        bail!("{} is {}: cancel it first", live.name, live.state);
    }
    let work = core_time(campaigns.iter().map(|campaign| campaign.core_hours).sum());
    let found = counted(campaigns.iter().map(|campaign| campaign.solutions).sum(), "solution");
    consent.ask(format_args!(
        "Delete {}, with {found} and the record of {work}?",
        names_of(&campaigns).join(", ")
    ))?;
    print_solutions(&mut operator, &campaigns, Format::json_if(json)).await?;
    let mut operator = operator.without_timeout();
    for name in names_of(&campaigns) {
        let request = v1::DeleteRequest { name: name.clone(), forget };
        operator.call(request, |mut client, request| async move { client.delete(request).await }).await?;
        if json {
            say!("{}", json!({"type": "deleted", "name": name}))
        } else {
            say!("# {name} is deleted")
        }?;
    }
    Ok(())
}
