//! `cubes campaign …`.

mod audit;
mod launch;
mod operator;
mod repair;
mod results;
mod selection;
mod status;
mod steering;
mod summary;
mod workers;

pub use operator::Operator;
pub use summary::print_summary;

use crate::args::{AccessArg, Consent};
use crate::output::Format;
use crate::runtime;
use cubes_proto::Role;
use cubes_proto::v1::steer_request::Action;
use results::{print_solutions, wait};
use selection::{Selection, names_of};
use std::time::Duration;
use steering::{delete, steer};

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
        /// Let later hunts search their ground again
        #[arg(long)]
        forget: bool,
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
            Command::Delete { names, forget, consent } => {
                delete(opening.await?, names, *forget, consent, json).await
            }
            Command::Priority { name, priority } => summary::print_state(
                &opening.await?.steer(name, Action::Unspecified, Some(*priority)).await?,
                json,
            ),
            Command::Reopen(reopen) => reopen.run(opening.await?, json).await,
            Command::Unbar(suspect) => suspect.unbar(opening.await?, json).await,
        }
    }
}
