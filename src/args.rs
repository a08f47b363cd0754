//! Arguments that several commands share.

use crate::bad_input;
use crate::progress::Progress;
use anyhow::Context;
use clap::Args;
use cubes_common::{Beyond, Bounds, Cuts, Region, RegionError, Table, limits, number};
use cubes_kernel::InstructionSet;
use cubes_proto::Role;
use cubes_worker::timing::Machine;
use std::io::{IsTerminal, Write};
use std::path::PathBuf;
use std::time::Duration;

#[derive(Args)]
pub struct RegionArgs {
    /// The largest |z|, where |x| ≥ |y| ≥ |z|
    #[arg(long, value_name = "Z", value_parser = number::parse, allow_hyphen_values = true)]
    zmax: u128,
    #[command(flatten)]
    narrowing: Narrowing,
}

#[derive(Args)]
pub struct Narrowing {
    /// The least d = |x + y|
    #[arg(long, value_name = "D", value_parser = number::parse, allow_hyphen_values = true)]
    dmin: Option<u128>,
    /// The largest d = |x + y| [default: all that zmax allows]
    #[arg(long, value_name = "D", value_parser = number::parse, allow_hyphen_values = true)]
    dmax: Option<u128>,
    /// The least that the largest prime factor of d may be
    #[arg(long, value_name = "P", value_parser = number::parse, allow_hyphen_values = true)]
    pmin: Option<u128>,
    /// The most that the largest prime factor of d may be
    #[arg(long, value_name = "P", value_parser = number::parse, allow_hyphen_values = true)]
    pmax: Option<u128>,
    /// Leave out an earlier search: the solutions with both |z| ≤ ZMAX and d ≤ DMAX. It can be repeated
    #[arg(long, value_name = "ZMAX:DMAX", value_parser = beyond)]
    pub beyond: Vec<Beyond>,
    /// Keep only what a hunt's table wants, as `plan --hunt --json` and certificates write it
    #[arg(long)]
    table: Option<Table>,
}

#[derive(Args)]
pub struct Compute {
    /// Threads to search with [default: the CPUs that this process was given]
    #[arg(long, value_name = "N", value_parser = count)]
    pub threads: Option<usize>,
    /// The instruction set: auto, portable, avx2, avx512, or avx512bw for AVX-512 without VBMI2. All give the same results
    #[arg(long, value_name = "SET", default_value = "auto")]
    pub simd: InstructionSet,
}

#[derive(Args)]
pub struct AccessArg {
    /// The access file that the coordinator wrote, or its state folder [default: the default state folder]
    #[arg(long, value_name = "FILE", env = "CUBES_ACCESS", global = true)]
    access: Option<PathBuf>,
    /// The coordinator's state folder, in place of --access [default: $CUBES_STATE, or ~/.local/state/cubes]
    #[arg(long, value_name = "DIR", global = true)]
    state: Option<PathBuf>,
}

/// For an order that cannot be taken back.
#[derive(Args)]
pub struct Consent {
    /// Do not ask first. Only a terminal is ever asked
    #[arg(long, short)]
    yes: bool,
}

impl RegionArgs {
    pub fn region(&self) -> anyhow::Result<Region> {
        self.narrowing.region(self.zmax)
    }
}

impl Narrowing {
    /// Whether it says more than which earlier searches to leave out.
    pub fn has_bounds(&self) -> bool {
        self.dmin.or(self.dmax).or(self.pmin).or(self.pmax).is_some() || self.table.is_some()
    }

    pub fn region(&self, zmax: u128) -> anyhow::Result<Region> {
        let Self { dmin, dmax, pmin, pmax, .. } = *self;
        let cuts = Cuts { beyond: self.beyond.clone(), dmin, table: self.table.clone() };
        Region::cut(Bounds { zmax, dmax, pmin, pmax, beyond: None }, cuts).map_err(bad_input)
    }
}

impl Compute {
    pub fn threads(&self) -> usize {
        self.threads.unwrap_or_else(cubes_worker::node::cpus)
    }

    /// It shows a bar while it is timed.
    pub fn machine(&self) -> Machine {
        Machine::new(self.threads(), self.simd).watched_by(|k, pieces| {
            let progress = Progress::steps(format!("timing pieces for k = {k}"), pieces);
            Box::new(move || progress.step())
        })
    }
}

impl AccessArg {
    pub fn path(&self, role: Role) -> anyhow::Result<PathBuf> {
        match (&self.state, &self.access) {
            (Some(state), _) => Ok(role.file_in(state)),
            (_, Some(path)) if path.is_dir() => Ok(role.file_in(path)),
            (_, Some(path)) => Ok(path.clone()),
            (None, None) => Ok(role.file_in(&default_state()?)),
        }
    }
}

impl Consent {
    pub fn is_needed(&self) -> bool {
        !self.yes && std::io::stdin().is_terminal() && std::io::stderr().is_terminal()
    }

    /// Fails unless the answer is yes, or none is needed.
    pub fn ask(&self, question: std::fmt::Arguments) -> anyhow::Result<()> {
        if self.is_needed() {
            write!(std::io::stderr(), "{question} [y/N] ")?;
            let answer = std::io::stdin().lines().next().transpose()?.unwrap_or_default();
            anyhow::ensure!(matches!(&answer.trim().to_lowercase()[..], "y" | "yes"), "nothing was changed");
        }
        Ok(())
    }
}

pub fn default_state() -> anyhow::Result<PathBuf> {
    let variable = |name| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let usual = || {
        Some(
            variable("XDG_STATE_HOME")
                .or_else(|| Some(std::env::home_dir()?.join(".local/state")))?
                .join("cubes"),
        )
    };
    variable("CUBES_STATE").or_else(usual).context("there is no home folder: set CUBES_STATE")
}

/// An earlier search, or `none` for the one that holds nothing.
pub fn beyond(text: &str) -> Result<Beyond, RegionError> {
    if text.trim().eq_ignore_ascii_case("none") { Ok(Beyond { zmax: 0, dmax: 0 }) } else { text.parse() }
}

/// A number of threads or of workers on one machine.
pub fn count(text: &str) -> Result<usize, String> {
    let count = number::parse(text).map_err(|error| error.to_string())?;
    let in_range = (1..=limits::THREADS as u128).contains(&count);
    in_range.then_some(count as usize).ok_or_else(|| format!("must be from 1 to {}", limits::THREADS))
}

/// Such as `120s`, `10min` or `4h`.
pub fn duration(text: &str) -> Result<Duration, String> {
    let duration = humantime::parse_duration(text)
        .map_err(|error| format!("{error}; write it like 30s, 10min or 4h"))?;
    let in_range = (Duration::from_millis(10)..=Duration::from_secs(366 * 86_400)).contains(&duration);
    in_range.then_some(duration).ok_or_else(|| "must be from 10ms to a year".to_owned())
}

/// Reads `10core-years`, `500 core-hours` and the like.
pub fn core_seconds(text: &str) -> Result<f64, &'static str> {
    const FORM: &str = "write it like 500core-hours, 30core-days or 10core-years";
    let (amount, unit) = text.split_once("core").ok_or(FORM)?;
    let unit =
        humantime::parse_duration(&format!("1{}", unit.trim_start_matches(['-', ' ']))).map_err(|_| FORM)?;
    let whole = number::parse(amount).ok().map(|amount| amount as f64);
    let seconds = whole.or_else(|| amount.trim().parse().ok()).ok_or(FORM)? * unit.as_secs_f64();
    (1.0..1e15)
        .contains(&seconds)
        .then_some(seconds)
        .ok_or("must be from one core-second to 30 million core-years")
}
