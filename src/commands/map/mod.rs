//! `cubes map`: one file for the ground that everybody has searched.

mod add;
mod reserve;
mod show;

use super::hunting::unreadable;
use crate::signals;
use anyhow::Context;
use cubes_map::{Line, MapFile};
use std::path::Path;

#[derive(clap::Args)]
pub struct Map {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// Check certificates, and add their ground to a map. It is made if there is none
    Add(add::Add),
    /// Set the best free ground aside under a name, for a hunt with --map and --as
    Reserve(reserve::Reserve),
    /// Say how deep each k is searched, by whom, and what more would buy
    Show(show::Show),
}

impl Map {
    pub fn run(self) -> anyhow::Result<()> {
        let _quitter = signals::quit_at_a_signal()?;
        match self.command {
            Command::Add(command) => command.run(),
            Command::Reserve(command) => command.run(),
            Command::Show(command) => command.run(),
        }
    }
}

/// It waits for any other process that is adding to the map.
fn open(path: &Path) -> anyhow::Result<MapFile> {
    MapFile::open(path).map_err(|error| unreadable(path, error))
}

/// Returns the number of lines that were new.
fn write(file: MapFile, path: &Path, lines: &[Line]) -> anyhow::Result<u64> {
    Ok(file.write_with(lines).with_context(|| format!("cannot write {}", path.display()))? as u64)
}
