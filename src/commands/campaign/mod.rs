//! `cubes campaign …`.

mod audit;
mod launch;
mod operator;
mod repair;
mod status;
mod summary;
mod workers;

pub use operator::Operator;
pub use summary::print_summary;

use crate::args::{AccessArg, Consent};
use crate::output::{Format, core_time, counted, say};
use crate::runtime;
use anyhow::bail;
use cubes_coordinator::CampaignState::{self, Cancelled, Paused, Running, Stalled, Stopped};
use cubes_proto::Role;
use cubes_proto::v1::{self, steer_request::Action};
use serde_json::json;
use std::time::Duration;

/// A command that waits rides out a restart of the coordinator.
const WAITING_PATIENCE: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
pub struct Campaign {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    access: AccessArg,
    /// Print JSON Lines
    #[arg(long, global = true)]
    json: bool,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Start a complete search of one region, for one k or several
    Create(Box<launch::Create>),
    /// Start a hunt: the best chance of a solution for the time spent
    Hunt(launch::Hunt),
    /// Add to a budget, or widen a complete search. Only new ground is searched
    Extend(Box<launch::Extend>),
    /// List the campaigns, or the stages of one
    List {
        /// The campaign whose stages to list
        name: Option<String>,
    },
    /// Show how campaigns are going
    Status {
        #[command(flatten)]
        selection: Selection,
        /// Keep showing them until they end
        #[arg(long)]
        watch: bool,
    },
    /// List the workers that have not left
    Workers {
        /// Only those of this campaign
        name: Option<String>,
    },
    /// Wait until campaigns end. It fails if one is cancelled or stalls
    Wait(Selection),
    /// Print the solutions of campaigns
    Solutions {
        #[command(flatten)]
        selection: Selection,
        /// How to write them
        #[arg(long, value_enum, default_value = "text", conflicts_with = "json")]
        format: Format,
    },
    /// Check that campaigns covered their regions. It fails if not
    Audit(audit::Audit),
    /// Stop handing out units, and have the workers give theirs back
    Pause(Selection),
    /// Go on after a pause, or after a stop at the first solution
    Resume(Selection),
    /// End campaigns for good. Their results are kept
    Cancel {
        #[command(flatten)]
        selection: Selection,
        #[command(flatten)]
        consent: Consent,
    },
    /// Remove campaigns that have ended, with their ledgers. Their solutions are printed a last time
    Delete {
        /// The campaigns
        #[arg(value_name = "NAME", required = true)]
        names: Vec<String>,
        #[command(flatten)]
        consent: Consent,
    },
    /// Queue the units that were set aside again
    Retry(Selection),
    /// Change a campaign's priority
    Priority {
        /// The campaign
        name: String,
        /// From 1 to 1000. Campaigns share the workers in proportion to it
        priority: u32,
    },
    /// Search again one interval, or all the work of a host, a worker or a version of the kernel
    Reopen(repair::Reopen),
    /// Let a barred host, worker or version of the kernel work again
    Unbar(repair::Suspect),
}

#[derive(clap::Args)]
#[group(required = true, multiple = false)]
struct Selection {
    /// Campaigns, hunts, or single stages of them
    #[arg(value_name = "NAME")]
    names: Vec<String>,
    /// Every campaign that this applies to
    #[arg(long)]
    all: bool,
}

impl Selection {
    /// Those that are named, or with `--all` those in a state that `applies`, oldest first.
    async fn campaigns(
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
async fn look_up(operator: &mut Operator, names: &[String]) -> anyhow::Result<Vec<v1::Campaign>> {
    let mut campaigns: Vec<v1::Campaign> = Vec::new();
    for name in names {
        if campaigns.iter().all(|campaign| campaign.name != *name) {
            campaigns.push(operator.campaign(name).await?);
        }
    }
    Ok(campaigns)
}

impl Campaign {
    pub fn run(self) -> anyhow::Result<()> {
        runtime::block_on(1, self.dispatch())
    }

    async fn dispatch(&self) -> anyhow::Result<()> {
        let (path, json) = (self.access.path(Role::Operator)?, self.json);
        // It is awaited only once the arguments have been checked.
        let opening = Operator::open(&path);
        match &self.command {
            Command::Create(create) => launch::launch(create.request()?, opening.await?, json).await,
            Command::Hunt(hunt) => launch::launch(hunt.request()?, opening.await?, json).await,
            Command::Extend(extend) => extend.run(opening.await?, json).await,
            Command::List { name } => summary::print_list(&opening.await?.list(name.as_deref()).await?, json),
            Command::Status { selection, watch } => {
                let mut operator = opening.await?;
                let names = names_of(&selection.campaigns(&mut operator, |_| true).await?);
                status::show(operator, &names, *watch, json).await
            }
            Command::Workers { name } => workers::list(opening.await?, name.clone(), json).await,
            Command::Wait(selection) => wait(opening.await?, selection, json).await,
            Command::Solutions { selection, format } => {
                let mut operator = opening.await?;
                let campaigns = selection.campaigns(&mut operator, |_| true).await?;
                print_solutions(&mut operator, &campaigns, if json { Format::Json } else { *format }).await
            }
            Command::Audit(audit) => audit.run(opening.await?, json).await,
            Command::Pause(selection) => steer(opening.await?, selection, Action::Pause, None, json).await,
            Command::Resume(selection) => steer(opening.await?, selection, Action::Resume, None, json).await,
            Command::Retry(selection) => steer(opening.await?, selection, Action::Retry, None, json).await,
            Command::Cancel { selection, consent } => {
                steer(opening.await?, selection, Action::Cancel, Some(consent), json).await
            }
            Command::Delete { names, consent } => delete(opening.await?, names, consent, json).await,
            Command::Priority { name, priority } => summary::print_state(
                &opening.await?.steer(name, Action::Unspecified, Some(*priority)).await?,
                json,
            ),
            Command::Reopen(reopen) => reopen.run(opening.await?, json).await,
            Command::Unbar(suspect) => suspect.unbar(opening.await?, json).await,
        }
    }
}

/// One campaign's refusal does not keep the order from the others.
async fn steer(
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
                    tracing::warn!(
                        "{name} has spent its budget, and will stop again: see `cubes campaign extend`"
                    );
                }
                summary::print_state(&campaign, json)?
            }
            Err(error) => std::mem::replace(&mut outcome, Err(error))
                .unwrap_or_else(|earlier| tracing::error!("{earlier}")),
        }
    }
    outcome
}

async fn delete(
    mut operator: Operator,
    names: &[String],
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
        let request = v1::DeleteRequest { name: name.clone() };
        operator.call(request, |mut client, request| async move { client.delete(request).await }).await?;
        if json {
            say!("{}", json!({"type": "deleted", "name": name}))
        } else {
            say!("# {name} is deleted")
        }?;
    }
    Ok(())
}

async fn print_solutions(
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

async fn wait(mut operator: Operator, selection: &Selection, json: bool) -> anyhow::Result<()> {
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

fn names_of(campaigns: &[v1::Campaign]) -> Vec<String> {
    campaigns.iter().map(|campaign| campaign.name.clone()).collect()
}

/// Lines with their columns lined up. A heading that starts with `>` puts its column to the right.
fn table<const N: usize>(head: [&str; N], rows: impl Iterator<Item = [String; N]>) -> Vec<String> {
    let rows = Vec::from_iter(
        [head.map(|heading| heading.trim_start_matches('>').to_owned())].into_iter().chain(rows),
    );
    let widths: [usize; N] =
        std::array::from_fn(|at| rows.iter().map(|row| row[at].chars().count()).fold(0, usize::max));
    let line = |row: &[String; N]| {
        let cells =
            row.iter().zip(widths).zip(head).map(|((cell, width), heading)| match heading.starts_with('>') {
                true => format!("{cell:>width$}"),
                false => format!("{cell:width$}"),
            });
        Vec::from_iter(cells).join("  ").trim_end().to_owned()
    };
    rows.iter().map(line).collect()
}
