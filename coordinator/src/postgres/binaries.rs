//! Finds the installed programs of Postgres.

use anyhow::{Context, bail};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

/// The first that takes even the first migration.
pub const OLDEST_MAJOR: u32 = 14;

const HOW_TO_GET_ONE: &str = "\
Without root, any one of these will do:
  - load your site's module, such as `module load postgresql`
  - install it with conda: `conda install -c conda-forge postgresql`
  - build it from source with `./configure --prefix=$HOME/postgres && make install`
Then put its bin folder on the PATH, or name it with --postgres-bin DIR or CUBES_POSTGRES_BIN.
To use a server that is already running, give --database-url URL or DATABASE_URL.
`cubes search` needs no database.";

/// The folder that holds `initdb` and `postgres` for a private server's folder: of the major version that made its
/// database, or else the newest.
pub fn server(chosen: Option<&Path>, folder: &Path) -> anyhow::Result<PathBuf> {
    let made_by = fs::read_to_string(folder.join("data/PG_VERSION")).ok();
    let needed: Option<u32> = made_by.and_then(|text| text.trim().parse().ok());
    if let Some(major @ ..OLDEST_MAJOR) = needed {
        bail!("{} was made by Postgres {major}, on which cubes stores nothing: remove it", folder.display());
    }
    let mut found = installed(chosen, "postgres")?;
    found.retain(|(_, folder)| folder.join("initdb").is_file());
    let suits = |major: u32| needed.map_or(major >= OLDEST_MAJOR, |needed| major == needed);
    if let Some((_, folder)) = found.iter().find(|&&(major, _)| suits(major)) {
        return Ok(folder.clone());
    }
    let wanted = match needed {
        Some(major) => format!("version {major}, which made this state folder's database,"),
        None => format!("version {OLDEST_MAJOR} or later"),
    };
    let other = found.first().map_or(String::new(), |(major, _)| format!(", only version {major}"));
    bail!("no Postgres server of {wanted} is {}{other}.\n{HOW_TO_GET_ONE}", place(chosen))
}

/// A program such as `pg_dump`, for a server of this major version: of the same one, or else the newest, unless that
/// is older.
pub fn client(chosen: Option<&Path>, program: &str, server: u32) -> anyhow::Result<PathBuf> {
    let found = installed(chosen, program)?;
    let best = found.iter().find(|&&(major, _)| major == server).or(found.first());
    at_least(server, best, program, chosen)
}

/// The newest of a program, which reads whatever an older one wrote.
pub fn newest(chosen: Option<&Path>, program: &str) -> anyhow::Result<PathBuf> {
    at_least(OLDEST_MAJOR, installed(chosen, program)?.first(), program, chosen)
}

fn at_least(
    least: u32,
    best: Option<&(u32, PathBuf)>,
    program: &str,
    chosen: Option<&Path>,
) -> anyhow::Result<PathBuf> {
    match best {
        Some((major, folder)) if *major >= least => Ok(folder.join(program)),
        _ => bail!(
            "no {program} of version {least} or later is {}: name its folder with --postgres-bin DIR",
            place(chosen)
        ),
    }
}

fn place(chosen: Option<&Path>) -> String {
    chosen.map_or("installed".to_owned(), |folder| format!("in {}", folder.display()))
}

/// Each folder that has the program, with its major version. The newest is first.
fn installed(chosen: Option<&Path>, program: &str) -> anyhow::Result<Vec<(u32, PathBuf)>> {
    let folders = chosen.map_or_else(usual_folders, |folder| vec![folder.to_owned()]);
    let mut found = Vec::new();
    for folder in folders.into_iter().filter(|folder| folder.join(program).is_file()) {
        let major = major_version(&folder.join(program)).context("cannot run Postgres")?;
        found.extend(major.zip(folder.canonicalize().ok()));
    }
    found.sort_by_key(|&(major, _)| major);
    found.reverse();
    Ok(found)
}

fn usual_folders() -> Vec<PathBuf> {
    let within = |parent: &str, prefix: &'static str| {
        let entries = fs::read_dir(parent).into_iter().flatten().flatten();
        entries
            .filter(move |entry| entry.file_name().to_string_lossy().starts_with(prefix))
            .map(|entry| entry.path().join("bin"))
    };
    // Debian and Red Hat keep the server off the PATH.
    let packaged = within("/usr/lib/postgresql", "").chain(within("/usr", "pgsql-"));
    env::split_paths(&env::var_os("PATH").unwrap_or_default()).chain(packaged).collect()
}

/// An error means that no program at all can be run just now, which must not pass for a missing one.
fn major_version(program: &Path) -> io::Result<Option<u32>> {
    let said = match Command::new(program).arg("--version").output() {
        Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::OutOfMemory) => {
            return Err(error);
        }
        output => output.map(|output| output.stdout).unwrap_or_default(),
    };
    // Such as "postgres (PostgreSQL) 15.4 (Debian 15.4-1)".
    let version = str::from_utf8(&said).ok().and_then(|said| said.split_whitespace().nth(2));
    Ok(version.and_then(|version| version.split(|c: char| !c.is_ascii_digit()).next()?.parse().ok()))
}
