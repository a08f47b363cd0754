//! `cubes campaign workers`.

use super::Operator;
use crate::output::{counted, rounded, say, table};
use cubes_proto::v1::{self, status_response::Worker};
use serde_json::json;

pub async fn list(mut operator: Operator, name: Option<String>, as_json: bool) -> anyhow::Result<()> {
    let mut workers: Vec<Worker> = Vec::new();
    loop {
        let request =
            v1::WorkersRequest { name: name.clone(), after: workers.last().map_or(0, |last| last.worker) };
        let page = operator
            .call(request, |mut client, request| async move { client.workers(request).await })
            .await?;
        if page.workers.is_empty() {
            break;
        }
        workers.extend(page.workers);
    }
    if as_json {
        return Ok(workers.iter().try_for_each(|worker| {
            let mut line = json!(worker);
            line["type"] = json!("worker");
            say!("{line}")
        })?);
    }
    let row = |worker: &Worker| {
        [
            worker.worker.to_string(),
            worker.host.clone(),
            job(worker).unwrap_or("-".into()),
            worker.state.clone(),
            format!("{} × {}", worker.threads, worker.simd),
            worker.kernel_version.to_string(),
            rounded(worker.speed),
            format!("{:.0} s ago", worker.seconds_silent.max(0.0)),
            worker.barred_for.clone().or(worker.campaign.clone()).unwrap_or("-".into()),
        ]
    };
    let head =
        [">WORKER", "HOST", "JOB", "STATE", ">THREADS", ">KERNEL", ">REFERENCE CORES", ">HEARD", "CAMPAIGN"];
    if !workers.is_empty() {
        say!("{}", table(head, workers.iter().map(row)).join("\n"))?;
    }
    let working = Vec::from_iter(workers.iter().filter(|worker| worker.state == "working"));
    let cores = counted(working.iter().map(|worker| u64::from(worker.threads)).sum(), "core");
    Ok(say!("{}, of which {} at work with {cores}", counted(workers.len() as u64, "worker"), working.len())?)
}

/// As `squeue` names it.
pub fn job(worker: &Worker) -> Option<String> {
    let index = worker.slurm_array_index.as_ref().map_or(String::new(), |index| format!("_{index}"));
    worker.slurm_job.as_ref().map(|job| format!("{job}{index}"))
}
