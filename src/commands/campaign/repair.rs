//! `cubes campaign reopen` and `unbar`.

use super::Operator;
use crate::args::Consent;
use crate::output::{core_time, counted, rounded, say};
use cubes_common::Position;
use cubes_proto::v1;
use serde_json::{Value, json};

#[derive(clap::Args)]
#[group(id = "suspect", required = true, multiple = false)]
pub struct Suspect {
    /// A host, as `cubes campaign workers` names it
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// A worker, by its number in `cubes campaign workers`
    #[arg(long, value_name = "N")]
    worker: Option<i64>,
    /// A version of the kernel
    #[arg(long, value_name = "N")]
    kernel_version: Option<u32>,
}

#[derive(clap::Args)]
pub struct Reopen {
    #[command(flatten)]
    suspect: Suspect,
    /// One interval, by any position within it
    #[arg(long, value_name = "POSITION", group = "suspect", requires = "campaign", conflicts_with = "bar")]
    interval: Option<Position>,
    /// The campaign of that interval
    #[arg(long, value_name = "NAME", conflicts_with_all = ["host", "worker", "kernel_version"])]
    campaign: Option<String>,
    /// Also refuse those workers from now on
    #[arg(long)]
    bar: bool,
    /// Only say how much would be searched again
    #[arg(long)]
    dry_run: bool,
    #[command(flatten)]
    consent: Consent,
}

impl Reopen {
    pub async fn run(&self, operator: Operator, as_json: bool) -> anyhow::Result<()> {
        let Suspect { host, worker, kernel_version } = &self.suspect;
        let interval = (self.campaign.clone().zip(self.interval.as_ref())).map(|(campaign, position)| {
            v1::reopen_request::Interval { campaign, position: position.to_string() }
        });
        let request = v1::ReopenRequest {
            kernel_version: kernel_version.unwrap_or_default(),
            host: host.clone(),
            worker: *worker,
            interval,
            bar: self.bar,
            dry_run: self.dry_run,
        };
        let whose = self.campaign.clone().unwrap_or_else(|| self.suspect.to_string());
        let mut operator = operator.without_timeout();
        let mut reopen = async |request| {
            let call =
                operator.call(request, |mut client, request| async move { client.reopen(request).await });
            call.await.map(|v1::ReopenResponse { intervals, cost }| {
                (intervals, counted(intervals, "interval"), cost / 3600.0)
            })
        };
        if self.consent.is_needed() && !self.dry_run {
            let (_, count, core_hours) =
                reopen(v1::ReopenRequest { dry_run: true, ..request.clone() }).await?;
            self.consent.ask(format_args!(
                "Discard {count} of {whose}, and spend about {} on them again?",
                core_time(core_hours)
            ))?;
        }
        let (intervals, count, core_hours) = reopen(request).await?;
        if as_json {
            let mut line = self.suspect.to_json("reopened");
            (line["intervals"], line["core_hours"], line["dry_run"]) =
                (json!(intervals), json!(core_hours), json!(self.dry_run));
            Ok(say!("{line}")?)
        } else if self.dry_run {
            Ok(say!("would reopen {count} of {whose}, about {} core-hours", rounded(core_hours))?)
        } else {
            Ok(say!("reopened {count} of {whose}")?)
        }
    }
}

impl Suspect {
    pub async fn unbar(&self, mut operator: Operator, as_json: bool) -> anyhow::Result<()> {
        let request = v1::UnbarRequest {
            kernel_version: self.kernel_version,
            host: self.host.clone(),
            worker: self.worker,
        };
        operator.call(request, |mut client, request| async move { client.unbar(request).await }).await?;
        Ok(if as_json { say!("{}", self.to_json("unbarred")) } else { say!("lifted the bar on {self}") }?)
    }

    fn to_json(&self, kind: &str) -> Value {
        json!({"type": kind, "kernel_version": self.kernel_version, "host": self.host, "worker": self.worker})
    }
}

impl std::fmt::Display for Suspect {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        self.kernel_version.iter().try_for_each(|version| write!(f, "kernel version {version}"))?;
        self.host.iter().try_for_each(|host| write!(f, "host {host}"))?;
        self.worker.iter().try_for_each(|worker| write!(f, "worker {worker}"))
    }
}
