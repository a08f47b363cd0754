//! `cubes slurm submit`.

use super::{Fleet, Part, script};
use crate::args::count;
use crate::bad_input;
use crate::commands::campaign::Operator;
use crate::output::counted;
use anyhow::{Context, bail, ensure};
use cubes_proto::{Access, Role, v1};
use cubes_worker::node::{slurm, slurm_command};
use std::io::Write;
use std::path::Path;

/// The megabytes that a worker asks for: for the tables of the three campaigns that it keeps, and for each
/// thread. Both leave room above the figures in `docs/performance.md`.
const WORKER_MEMORY: usize = 370;
const THREAD_MEMORY: usize = 30;

#[derive(clap::Args)]
pub struct Submit {
    /// The number of workers, each a task of a job array
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=4_000_000))]
    workers: u32,
    /// CPUs for each worker. On a partition of whole nodes, each uses its whole node
    #[arg(long, value_name = "N", default_value = "1", value_parser = count)]
    cpus: usize,
    /// Each job's time limit, as 4h or in Slurm's forms such as 04:00:00 [default: 4h]
    #[arg(long, value_name = "T", value_parser = script::time_limit)]
    time: Option<String>,
    /// The partition to submit to
    #[arg(long, value_name = "NAME")]
    partition: Option<String>,
    /// The account to charge
    #[arg(long, value_name = "NAME")]
    account: Option<String>,
    /// Have the workers take this campaign only, and exit when it ends
    #[arg(long, value_name = "NAME")]
    campaign: Option<String>,
    /// Submit even though no campaign is running yet
    #[arg(long)]
    anyway: bool,
    /// Print the script, and submit nothing
    #[arg(long)]
    dry_run: bool,
    /// More arguments for sbatch
    #[arg(last = true, value_name = "SBATCH_ARGS")]
    more: Vec<String>,
}

impl Submit {
    pub async fn run(&self, fleet: &Fleet) -> anyhow::Result<()> {
        let options = self.options(fleet);
        let whole = [&options[..], &[("array", Some(format!("0-{}", self.workers - 1)))]].concat();
        let script = script::render(
            &whole,
            &self.more,
            &std::env::current_exe()?,
            &fleet.access,
            self.campaign.as_deref(),
        )
        .map_err(bad_input)?;
        if self.dry_run {
            return Ok(std::io::stdout().write_all(script.as_bytes())?);
        }
        self.check_coordinator(&fleet.access).await?;
        let largest = self.largest_array().await?;
        // sbatch takes its own copy.
        let mut file = tempfile::Builder::new().suffix(".sbatch").tempfile()?;
        file.write_all(script.as_bytes())?;
        for done in (0..self.workers).step_by(largest as usize) {
            let submitted = self.sbatch(&options, largest.min(self.workers - done), file.path()).await;
            let said = match done {
                0 => submitted?,
                _ => submitted.with_context(|| format!("only {} went in", counted(done.into(), "worker")))?,
            };
            std::io::stdout().write_all(&said)?;
        }
        Ok(())
    }

    /// What overrides the script's own lines. An option with no value takes its line out.
    fn options(&self, fleet: &Fleet) -> Vec<script::Setting> {
        // sbatch refuses two kinds of memory option at once, so the user's own cannot just come later.
        let has_memory =
            self.more.iter().any(|word| word.starts_with("--mem") && !word.starts_with("--mem-b"))
                || ["CPU", "NODE", "GPU"]
                    .iter()
                    .any(|of| std::env::var_os(format!("SBATCH_MEM_PER_{of}")).is_some());
        let memory = format!("{}M", WORKER_MEMORY.div_ceil(self.cpus) + THREAD_MEMORY);
        let chosen = [("time", &self.time), ("partition", &self.partition), ("account", &self.account)];
        let chosen = chosen.into_iter().filter(|(_, value)| value.is_some());
        let mut options = vec![
            ("job-name", Some(fleet.tag(Part::Workers))),
            ("comment", Some(fleet.tag(Part::Workers))),
            ("cpus-per-task", Some(self.cpus.to_string())),
            ("mem-per-cpu", (!has_memory).then_some(memory)),
        ];
        options.extend(chosen.map(|(name, value)| (name, value.clone())));
        options
    }

    /// Returns what sbatch said. The options are repeated on its command line, since `SBATCH_*` variables
    /// override a script.
    async fn sbatch(
        &self,
        options: &[script::Setting],
        workers: u32,
        script: &Path,
    ) -> anyhow::Result<Vec<u8>> {
        let mut sbatch = slurm_command("sbatch");
        sbatch.args(options.iter().filter_map(|(name, value)| Some(format!("--{name}={}", value.as_ref()?))));
        sbatch.args([&format!("--array=0-{}", workers - 1), "--requeue", "--open-mode=append"]);
        let output = sbatch.env_remove("SBATCH_WAIT").args(&self.more).arg(script).output().await;
        let output = output.context("cannot run sbatch: is this a Slurm login node?")?;
        let complaint = String::from_utf8_lossy(&output.stderr);
        ensure!(output.status.success(), "sbatch refused the job: {}", complaint.trim());
        _ = std::io::stderr().write_all(&output.stderr);
        Ok(output.stdout)
    }

    /// Says why the jobs would come to nothing, which they could tell only their own logs, hours later.
    async fn check_coordinator(&self, path: &Path) -> anyhow::Result<()> {
        let access = Access::read(path)?;
        let is_loopback = |address: &String| {
            address.parse::<std::net::SocketAddr>().is_ok_and(|address| address.ip().is_loopback())
        };
        if access.addresses.iter().all(is_loopback) {
            tracing::warn!(
                "the coordinator is on loopback, which other nodes cannot reach: start it with --listen 0.0.0.0:7333"
            );
        }
        if self.anyway {
            return Ok(());
        }
        match (campaigns(path, &access, self.campaign.as_deref()).await, &self.campaign) {
            (Ok(campaigns), _) if campaigns.iter().any(|campaign| campaign.state == "running") => {}
            (Ok(_), None) => bail!(
                "no campaign is running, so the workers would exit at once. Create or resume one, or give --anyway"
            ),
            (Ok(_), Some(name)) => {
                bail!("{name} is not running, so the workers would exit at once. Resume it, or give --anyway")
            }
            (Err(error), _) if crate::is_bad_input(&error) => return Err(error),
            (Err(error), _) => tracing::warn!("cannot tell whether a campaign is running: {error}"),
        }
        Ok(())
    }

    /// The most tasks to put in one array.
    async fn largest_array(&self) -> anyhow::Result<u32> {
        // The user's own array replaces ours, so it must go in only once. And if Slurm will not tell, sbatch will.
        let has_array = self.more.iter().any(|word| word.starts_with("--ar") || word.starts_with("-a"));
        let settings = if has_array { None } else { slurm("scontrol", &["show", "config"]).await.ok() };
        let setting = |name: &str| {
            let value = settings.as_ref()?.split_once(name)?.1.trim_start_matches([' ', '=']);
            value.split(|c: char| !c.is_ascii_digit()).next()?.parse::<u32>().ok()
        };
        if let Some(most) = setting("MaxJobCount").filter(|&most| self.workers > most) {
            bail!(
                "this Slurm holds at most {most} jobs (MaxJobCount): submit fewer workers, with more --cpus"
            );
        }
        let largest = ["MaxArraySize", "max_array_tasks"].into_iter().filter_map(setting).min();
        ensure!(
            largest != Some(0),
            "this Slurm allows no job arrays (MaxArraySize): use deploy/nodes.sbatch"
        );
        Ok(largest.unwrap_or(self.workers))
    }
}

/// Only an operator may ask, so this needs that access file beside the workers'.
async fn campaigns(
    workers_file: &Path,
    workers: &Access,
    only: Option<&str>,
) -> anyhow::Result<Vec<v1::Campaign>> {
    let path = Role::Operator.file_in(workers_file.parent().unwrap_or(Path::new(".")));
    let is_same_coordinator = Access::read(&path).is_ok_and(|other| other.certificate == workers.certificate);
    ensure!(is_same_coordinator, "this coordinator's operator.toml is not beside {}", workers_file.display());
    let mut operator = Operator::open(&path).await?;
    match only {
        Some(name) => Ok(vec![operator.campaign(name).await?]),
        None => operator.list(None).await,
    }
}
