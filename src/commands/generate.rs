//! `cubes generate`: the files that a release archive holds beside the binary.

use anyhow::Context;
use clap_complete::Shell;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Generate {
    /// The folder in which to make `completions` and `man/man1`
    folder: PathBuf,
}

impl Generate {
    pub fn run(self) -> anyhow::Result<()> {
        let (completions, man) = (self.folder.join("completions"), self.folder.join("man/man1"));
        for folder in [&completions, &man] {
            std::fs::create_dir_all(folder).with_context(|| format!("cannot make {}", folder.display()))?;
        }
        for shell in [Shell::Bash, Shell::Fish, Shell::Zsh] {
            clap_complete::generate_to(shell, &mut crate::cli(), "cubes", &completions)?;
        }
        Ok(clap_mangen::generate_to(crate::cli(), man)?)
    }
}
