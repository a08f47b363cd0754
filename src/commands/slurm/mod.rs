//! `cubes slurm …`: submits workers as a job array, and shows and cancels those jobs.

mod script;

use crate::args::{AccessArg, count};
use crate::output::{counted, say};
use crate::{bad_input, runtime};
use anyhow::{Context, ensure};
use cubes_proto::{Access, Role};
use cubes_worker::node::slurm;
use sha2::{Digest, Sha256};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::Command;

#[derive(clap::Args)]
pub struct Slurm {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    access: AccessArg,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Submit workers. They requeue themselves until there is no work
    Submit(Submit),
    /// Show the jobs that were submitted for this coordinator
    Status,
    /// Cancel those jobs. Each worker checkpoints first
    Cancel,
}

#[derive(clap::Args)]
struct Submit {
    /// The number of workers, each a task of one job array
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4_000_000))]
    workers: u32,
    /// CPUs for each worker
    #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
    cpus: usize,
    /// Each job's time limit, as 4h or in Slurm's forms such as 04:00:00
    #[arg(long, value_name = "T", default_value = "4h", value_parser = script::time_limit)]
    time: String,
    /// The partition to submit to
    #[arg(long, value_name = "NAME")]
    partition: Option<String>,
    /// The account to charge
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Print the script, and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// More arguments for sbatch
    #[arg(last = true, value_name = "SBATCH_ARGS")]
    more: Vec<String>,
}

/// One line of `squeue`.
struct Job {
    /// The id of the whole array.
    array: String,
    description: String,
}

impl Slurm {
    pub fn run(self) -> anyhow::Result<()> {
        let access = self.worker_file()?;
        // The tag marks our jobs. It follows from the access file, so each coordinator has its own.
        let tag =
            format!("cubes-{}", hex::encode(&Sha256::digest(access.as_os_str().as_encoded_bytes())[..4]));
        match self.action {
            Action::Submit(submit) => submit.run(&access, &tag),
            Action::Status => runtime::block_on(1, status(&tag)),
            Action::Cancel => runtime::block_on(1, cancel(&tag)),
        }
    }

    /// An operator's token must not go out to the nodes, so `operator.toml` leads to its neighbour.
    fn worker_file(&self) -> anyhow::Result<PathBuf> {
        let mut path = self.access.path(Role::Worker)?;
        if Access::read(&path).is_ok_and(|access| access.role == Role::Operator) {
            path = Role::Worker.file_in(path.parent().unwrap_or(Path::new(".")));
        }
        Ok(path.canonicalize().or_else(|_| std::path::absolute(&path))?)
    }
}

impl Submit {
    fn run(&self, access: &Path, tag: &str) -> anyhow::Result<()> {
        let script = script::render(self, &std::env::current_exe()?, access, tag).map_err(bad_input)?;
        if self.dry_run {
            return Ok(std::io::stdout().write_all(script.as_bytes())?);
        }
        let is_loopback = |address: &String| {
            address.parse::<std::net::SocketAddr>().is_ok_and(|address| address.ip().is_loopback())
        };
        if Access::read(access)?.addresses.iter().all(is_loopback) {
            tracing::warn!(
                "the coordinator is on loopback, which other nodes cannot reach: start it with --listen 0.0.0.0:7333"
            );
        }
        // sbatch takes its own copy.
        let mut file = tempfile::Builder::new().suffix(".sbatch").tempfile()?;
        file.write_all(script.as_bytes())?;
        let output = Command::new("sbatch").args(&self.more).arg(file.path()).output();
        let output = output.context("cannot run sbatch: is this a Slurm login node?")?;
        ensure!(
            output.status.success(),
            "sbatch refused the job: {}",
            String::from_utf8_lossy(&output.stderr).trim()
        );
        std::io::stderr().write_all(&output.stderr)?;
        Ok(std::io::stdout().write_all(&output.stdout)?)
    }
}

/// This user's jobs whose name or comment is the tag. The operator may have overridden either.
async fn our_jobs(tag: &str) -> anyhow::Result<Vec<Job>> {
    let (user, mut jobs) = (nix::unistd::getuid().to_string(), Vec::<Job>::new());
    for marked_by in ["%j", "%k"] {
        let format = format!("--format=%F|%20i %12T %11M %11L %R|{marked_by}");
        for line in slurm("squeue", &["--noheader", "--all", "--user", &user, &format]).await?.lines() {
            if let [array, description, mark] = line.splitn(3, '|').collect::<Vec<_>>()[..]
                && mark == tag
                && !jobs.iter().any(|job| job.description.split(' ').next() == description.split(' ').next())
            {
                jobs.push(Job { array: array.to_owned(), description: description.to_owned() });
            }
        }
    }
    Ok(jobs)
}

async fn status(tag: &str) -> anyhow::Result<()> {
    let jobs = our_jobs(tag).await?;
    if jobs.is_empty() {
        return Ok(say!("no jobs")?);
    }
    say!("{:20} {:12} {:11} {:11} NODES OR REASON", "JOB", "STATE", "TIME", "LEFT")?;
    Ok(jobs.iter().try_for_each(|job| say!("{}", job.description))?)
}

async fn cancel(tag: &str) -> anyhow::Result<()> {
    let jobs = our_jobs(tag).await?;
    let arrays: std::collections::BTreeSet<&str> = jobs.iter().map(|job| job.array.as_str()).collect();
    if !arrays.is_empty() {
        slurm("scancel", &Vec::from_iter(arrays.iter().copied())).await?;
    }
    Ok(say!("cancelled {}", counted(arrays.len() as u64, "job array"))?)
}
