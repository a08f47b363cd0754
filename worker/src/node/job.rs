//! The Slurm job that a process is part of, and how Slurm's commands are run.

use super::variable;
use anyhow::{Context, ensure};
use cubes_proto::backoff;
use std::time::{Duration, Instant, SystemTime, UNIX_EPOCH};
use tokio::process::Command;
use tokio_util::sync::CancellationToken;

/// Slurm's commands can hang while its controller is busy.
const SLURM_TIMEOUT: Duration = Duration::from_secs(20);
/// How long a command that the job's future depends on is tried. It covers a restart of the controller.
const PATIENCE: Duration = Duration::from_secs(180);
/// Once the job is ending, Slurm kills it within 30 s.
const LAST_PATIENCE: Duration = Duration::from_secs(10);

/// Variables with these beginnings filter or redirect Slurm's commands, or describe the caller's own job.
const MEDDLING: [&str; 6] = ["SLURM_", "SQUEUE_", "SCANCEL_", "SCONTROL_", "SRUN_", "SBATCH_CLUSTERS"];
/// Those with these only say how to reach the controller, and how to prove who is asking.
const NEEDED: [&str; 3] = ["SLURM_CONF", "SLURM_JWT", "SLURM_SACK_"];

#[derive(Clone, Debug)]
pub struct SlurmJob {
    /// For a task of a job array, the array's id.
    pub id: String,
    pub array_index: Option<String>,
}

impl SlurmJob {
    pub fn current() -> Option<Self> {
        let number = |name| variable::<u64>(name).map(|number| number.to_string());
        let id = number("SLURM_ARRAY_JOB_ID").or_else(|| number("SLURM_JOB_ID"))?;
        Some(Self { id, array_index: number("SLURM_ARRAY_TASK_ID") })
    }

    /// One task of an array has the array's own id, so the id alone could mean every task.
    pub fn name(&self) -> String {
        self.array_index.as_ref().map_or_else(|| self.id.clone(), |index| format!("{}_{index}", self.id))
    }

    /// Of the tasks of one `srun`, only the first speaks for the job.
    pub fn is_led_here(&self) -> bool {
        variable("SLURM_PROCID").unwrap_or(0) == 0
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
        let answer = insist("squeue", &["--noheader", "--format=%L", "--jobs", &self.name()], PATIENCE).await;
        let answer = answer.inspect_err(|error| tracing::warn!("cannot tell when the job ends: {error:#}"));
        parse_time_left(answer.ok()?.trim())
    }

    /// Puts the job back in the queue.
    pub async fn requeue(&self) -> anyhow::Result<()> {
        self.requeue_after(Duration::ZERO, &CancellationToken::new()).await
    }

    /// Puts the job back in the queue, to start no sooner than `delay` from now.
    ///
    /// `signalled` ends the attempts. It means that one has worked, or else that the job was cancelled, which
    /// another attempt would undo.
    pub async fn requeue_after(&self, delay: Duration, signalled: &CancellationToken) -> anyhow::Result<()> {
        if !self.is_led_here() {
            return Ok(());
        }
        let name = self.name();
        signalled.run_until_cancelled(insist("scontrol", &["requeue", &name], PATIENCE)).await.transpose()?;
        if !delay.is_zero() {
            // Slurm takes a start time only for a job that is waiting again.
            let (job, start) = (format!("JobId={name}"), format!("StartTime=now+{}", delay.as_secs()));
            insist("scontrol", &["update", &job, &start], LAST_PATIENCE).await?;
        }
        Ok(())
    }
}

/// One of Slurm's commands, out of reach of the variables that would change what it sees or does.
pub fn slurm_command(program: &str) -> Command {
    let mut command = Command::new(program);
    for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        let is_among = |starts: &[&str]| starts.iter().any(|start| name.starts_with(start));
        if is_among(&MEDDLING) && !is_among(&NEEDED) {
            command.env_remove(name);
        }
    }
    command.kill_on_drop(true);
    command
}

/// Runs one of Slurm's commands, and returns its output.
pub async fn slurm(program: &str, arguments: &[&str]) -> anyhow::Result<String> {
    let output = tokio::time::timeout(SLURM_TIMEOUT, slurm_command(program).args(arguments).output())
        .await
        .with_context(|| format!("{program} did not answer"))?
        .with_context(|| format!("cannot run {program}"))?;
    ensure!(output.status.success(), "{program} failed: {}", String::from_utf8_lossy(&output.stderr).trim());
    Ok(String::from_utf8_lossy(&output.stdout).into_owned())
}

/// Repeats a command until it works, unless it is not installed.
async fn insist(program: &str, arguments: &[&str], patience: Duration) -> anyhow::Result<String> {
    let is_missing = |error: &anyhow::Error| {
        error
            .downcast_ref::<std::io::Error>()
            .is_some_and(|error| error.kind() == std::io::ErrorKind::NotFound)
    };
    let (started, mut failures) = (Instant::now(), 0);
    loop {
        match slurm(program, arguments).await {
            Err(error) if started.elapsed() < patience && !is_missing(&error) => {
                tokio::time::sleep(backoff(failures + 3, Duration::from_secs(10))).await;
                tracing::warn!("{error:#}; trying again");
                failures += 1;
            }
            result => return result,
        }
    }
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
