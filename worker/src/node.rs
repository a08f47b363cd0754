//! What a process can learn about the node and the Slurm allocation that it runs in.

use anyhow::{Context, ensure};
use cubes_common::limits;
use std::time::{Duration, SystemTime, UNIX_EPOCH};
use tokio::process::Command;

/// Slurm's commands can hang while its controller is busy.
const SLURM_TIMEOUT: Duration = Duration::from_secs(20);

/// The Slurm job that this process is part of.
#[derive(Clone, Debug)]
pub struct SlurmJob {
    /// For a task of a job array, the array's id.
    pub id: String,
    pub array_index: Option<String>,
}

fn variable<T: std::str::FromStr>(name: &str) -> Option<T> {
    std::env::var(name).ok()?.parse().ok()
}

/// The CPUs that this process was given: the least of its affinity mask, its cgroup quota and Slurm's word.
pub fn cpus() -> usize {
    let usable = std::thread::available_parallelism().map_or(1, usize::from).min(limits::THREADS);
    // The first is set only if the job asked with -c.
    let allocated = variable::<usize>("SLURM_CPUS_PER_TASK").or_else(|| variable("SLURM_CPUS_ON_NODE"));
    allocated.map_or(usable, |allocated| allocated.clamp(1, usable))
}

pub fn host() -> String {
    let name = nix::unistd::gethostname().ok().and_then(|name| name.into_string().ok());
    name.filter(|name| !name.is_empty()).unwrap_or_else(|| "unknown".into())
}

impl SlurmJob {
    pub fn current() -> Option<Self> {
        let number = |name| variable::<u64>(name).map(|number| number.to_string());
        let id = number("SLURM_ARRAY_JOB_ID").or_else(|| number("SLURM_JOB_ID"))?;
        Some(Self { id, array_index: number("SLURM_ARRAY_TASK_ID") })
    }

    /// One task of an array has the array's own id, so the id alone could mean every task.
    fn name(&self) -> String {
        self.array_index.as_ref().map_or_else(|| self.id.clone(), |index| format!("{}_{index}", self.id))
    }

    /// How long the allocation has left. `None` if it has no limit, or Slurm does not say.
    pub async fn time_left(&self) -> Option<Duration> {
        // Slurm sets these from 23.02 on.
        if let (Some(start), Some(end)) =
            (variable("SLURM_JOB_START_TIME"), variable::<u64>("SLURM_JOB_END_TIME"))
        {
            let now = SystemTime::now().duration_since(UNIX_EPOCH).ok().map(|now| now.as_secs());
            // A clock that is outside the job's span is wrong, and the job has only just begun.
            return Some(Duration::from_secs(
                end.checked_sub(now.filter(|now| (start..end).contains(now)).unwrap_or(start))?,
            ));
        }
        let answer = slurm("squeue", &["--noheader", "--format=%L", "--jobs", &self.name()]).await;
        parse_time_left(
            answer
                .inspect_err(|error| tracing::warn!("cannot tell when the job ends: {error:#}"))
                .ok()?
                .trim(),
        )
    }

    /// Puts the job back in the queue. Of the tasks of one `srun`, only the first does.
    pub async fn requeue(&self) -> anyhow::Result<()> {
        if variable("SLURM_PROCID").unwrap_or(0) == 0 {
            slurm("scontrol", &["requeue", &self.name()]).await?;
        }
        Ok(())
    }
}

/// Runs one of Slurm's commands, and returns its output.
pub async fn slurm(program: &str, arguments: &[&str]) -> anyhow::Result<String> {
    let output = tokio::time::timeout(
        SLURM_TIMEOUT,
        Command::new(program).args(arguments).kill_on_drop(true).output(),
    )
    .await;
    let output = output
        .with_context(|| format!("{program} did not answer"))?
        .with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Reads squeue's `[[days-]hours:]minutes:seconds`.
fn parse_time_left(text: &str) -> Option<Duration> {
    let fields = text.rsplit([':', '-']).zip([1, 60, 3600, 86_400]);
    fields
        .map(|(field, unit)| Some(u64::from(field.parse::<u32>().ok()?) * unit))
        .sum::<Option<u64>>()
        .map(Duration::from_secs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn time_left_is_read_in_each_of_squeues_forms() {
        let seconds = ["0:59", "1:02:03", "2-00:00:01", "UNLIMITED", "NOT_SET", ""]
            .map(|text| parse_time_left(text).map(|left| left.as_secs()));
        assert_eq!(seconds, [Some(59), Some(3723), Some(172_801), None, None, None]);
    }
}
