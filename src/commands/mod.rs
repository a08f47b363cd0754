//! The commands.

mod audit_files;
mod backup;
mod bench;
mod campaign;
mod coordinator;
mod curves;
pub mod examples;
mod generate;
mod hunt;
mod hunting;
mod map;
mod plan;
mod rotate;
mod run;
mod search;
mod slurm;
mod targets;
mod verify;
mod worker;

#[derive(clap::Subcommand)]
pub enum Command {
    /// Search on this machine, with no database
    Search(search::Search),
    /// Spend a budget on this machine, wherever solutions are likeliest
    Hunt(hunt::Hunt),
    /// Merge certificates into one map of searched ground, reserve ground in it, and show it
    Map(map::Map),
    /// Run a whole campaign on this machine: Postgres, coordinator and workers
    Run(run::Run),
    /// Estimate the cost and the chance of a search, or choose one for a budget
    Plan(plan::Plan),
    /// Find every solution with a small |x + y|, with no bound on z (needs PARI/GP)
    Curves(curves::Curves),
    /// Hand out units to workers, and keep the ledger
    Coordinator(coordinator::Coordinator),
    /// Lease units from a coordinator and search them
    Worker(worker::Worker),
    /// Create, watch, steer and audit campaigns and hunts
    Campaign(campaign::Campaign),
    /// Start, show and stop workers on a Slurm cluster
    Slurm(slurm::Slurm),
    /// Check one solution, or a file of them
    Verify(verify::Verify),
    /// Time the kernel, and compare it with zcubes
    Bench(bench::Bench),
    /// Replace the workers' or the operator's token
    Rotate(rotate::Rotate),
    /// Write shell completions and man pages
    Generate(generate::Generate),
}

impl Command {
    pub fn run(self) -> anyhow::Result<()> {
        match self {
            Self::Search(command) => command.run(),
            Self::Hunt(command) => command.run(),
            Self::Map(command) => command.run(),
            Self::Run(command) => command.run(),
            Self::Plan(command) => command.run(),
            Self::Curves(command) => command.run(),
            Self::Coordinator(command) => command.run(),
            Self::Worker(command) => command.run(),
            Self::Campaign(command) => command.run(),
            Self::Slurm(command) => command.run(),
            Self::Verify(command) => command.run(),
            Self::Bench(command) => command.run(),
            Self::Rotate(command) => command.run(),
            Self::Generate(command) => command.run(),
        }
    }

    /// The filter for logs when `RUST_LOG` is not set.
    ///
    /// The database driver warns of every query that is cut short, as a clean stop cuts them. The coordinator
    /// reports the database's real troubles itself, and Postgres keeps its own warnings in its log.
    pub fn default_logs(&self) -> &'static str {
        match self {
            // It prints the solutions itself, under a progress bar.
            Self::Run(_) => "warn,sqlx=error,cubes::=info,solution=off",
            _ => "warn,sqlx=error,cubes=info",
        }
    }
}
