//! `cubes rotate`.

use crate::args::{Consent, default_state};
use crate::output::say;
use cubes_proto::Role;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Rotate {
    /// Whose token to replace
    #[arg(value_parser = ["worker", "operator"])]
    role: String,
    /// The coordinator's state folder [default: $CUBES_STATE, or ~/.local/state/cubes]
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,
    #[command(flatten)]
    consent: Consent,
}

impl Rotate {
    pub fn run(self) -> anyhow::Result<()> {
        let role = if self.role == Role::Worker.name() { Role::Worker } else { Role::Operator };
        self.consent.ask(format_args!(
            "Replace the token in {}.toml? Copies of that file will stop working.",
            role.name()
        ))?;
        let path = cubes_coordinator::rotate_token(&self.state.map_or_else(default_state, Ok)?, role)?;
        Ok(say!(
            "{} has a new token. Whatever reads that file carries on; copies of it stop working.",
            path.display()
        )?)
    }
}
