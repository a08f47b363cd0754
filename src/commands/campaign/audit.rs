//! `cubes campaign audit`. Each stage is audited by itself, and several make a [`Bundle`].

use super::summary::cross_checks;
use super::{Operator, Selection};
use crate::bad_input;
use crate::commands::verify::report::{EffortArgs, print_checks, print_claim, print_faults};
use crate::output::{counted, say};
use anyhow::{Context, bail, ensure};
use cubes_audit::{Bundle, Certificate, Effort, is_too_early};
use cubes_coordinator::CampaignState;
use cubes_proto::v1;
use serde_json::json;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
pub struct Audit {
    #[command(flatten)]
    selection: Selection,
    /// Certify what is covered so far, and print the command for the rest
    #[arg(long)]
    partial: bool,
    /// Write the result to this file, as a JSON certificate
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Write the intervals to this file, for `cubes verify`
    #[arg(long, value_name = "FILE")]
    ledger: Option<PathBuf>,
    #[command(flatten)]
    effort: EffortArgs,
}

struct Ledger<'a> {
    path: &'a Path,
    file: File,
}

impl Audit {
    pub async fn run(&self, mut operator: Operator, json: bool) -> anyhow::Result<()> {
        if self.ledger.is_some() && self.ledger == self.certificate {
            return Err(bad_input("--certificate and --ledger need a file each"));
        }
        // Names are looked up first. A wrong one must not cost the file of an earlier audit.
        let (effort, stages) = (self.effort.effort()?, self.stages(&mut operator).await?);
        let mut operator = operator.without_timeout();
        let mut ledger = self.ledger.as_deref().map(Ledger::create).transpose()?;
        let (is_bundle, mut audited) = (stages.len() > 1, Vec::new());
        // A stage that calls itself complete with no interval is audited, and fails.
        let (mut too_early, begun): (Vec<_>, Vec<_>) = stages.iter().partition(|stage| {
            is_bundle && stage.intervals == 0 && CampaignState::of(stage) != CampaignState::Complete
        });
        for (stage, effort) in begun.iter().zip(effort.shares(begun.len())) {
            let start = ledger.as_mut().and_then(|ledger| ledger.file.stream_position().ok());
            let (campaign, certificate) = self.audit(&mut operator, stage, effort, ledger.as_mut()).await?;
            if is_bundle && is_too_early(&certificate.faults) {
                ledger.iter_mut().try_for_each(|ledger| ledger.cut_back(start))?;
                too_early.push(stage);
            } else {
                audited.push((campaign, certificate));
            }
        }
        let unclaimed = too_early.into_iter().filter(|stage| !stage.is_replaced);
        let unclaimed = Vec::from_iter(unclaimed.map(|stage| stage.name.clone()));
        ensure!(
            !audited.is_empty(),
            "there is nothing to claim yet: no value of p has been searched in full"
        );
        let (campaigns, certificates): (Vec<_>, Vec<_>) = audited.into_iter().unzip();
        let contents = match is_bundle {
            false => json!(certificates[0]),
            true => json!(Bundle::new(&certificates, &unclaimed)),
        };
        // Before anything is printed, so that a closed pipe cannot lose it.
        let written = self.certificate.iter().try_for_each(|path| {
            std::fs::write(path, format!("{contents:#}\n")).with_context(|| cannot_write(path))
        });
        for (at, (campaign, certificate)) in campaigns.iter().zip(&certificates).enumerate() {
            match json {
                true => say!("{}", json!(certificate))?,
                false => print(campaign, certificate, if at == 0 { "" } else { "\n" })?,
            }
        }
        if !unclaimed.is_empty() {
            tracing::info!(
                "left out {}, with nothing to claim yet",
                counted(unclaimed.len() as u64, "stage")
            );
        }
        written?;
        let failed = campaigns.iter().zip(&certificates).filter(|(_, certificate)| !certificate.passed);
        match &Vec::from_iter(failed.map(|(campaign, _)| &campaign.name))[..] {
            [] => Ok(()),
            [name] => bail!("{name} failed its audit"),
            [name, more @ ..] => bail!("{name} failed its audit, and so did {} more", more.len()),
        }
    }

    /// Several are refused at once if one of them cannot pass. One alone gets a certificate that says so.
    async fn stages(&self, operator: &mut Operator) -> anyhow::Result<Vec<v1::Campaign>> {
        let can_pass = |state| self.partial || state == CampaignState::Complete;
        let mut stages = Vec::new();
        for campaign in self.selection.campaigns(operator, can_pass).await? {
            stages.extend(operator.list(Some(&campaign.name)).await?);
        }
        ensure!(!stages.is_empty(), "no campaign is complete; --partial certifies what is covered");
        let unfinished = Vec::from_iter(
            stages.iter().filter(|stage| !stage.is_replaced && !can_pass(CampaignState::of(stage))),
        );
        if let ([v1::Campaign { name, state, .. }, ..], 2..) = (&unfinished[..], stages.len()) {
            let (count, all) = (unfinished.len(), stages.len());
            bail!(
                "not complete: {count} of {all} stages, such as {name}, which is {state}; --partial certifies what is covered"
            );
        }
        Ok(stages)
    }

    async fn audit(
        &self,
        operator: &mut Operator,
        v1::Campaign { name, is_replaced, .. }: &v1::Campaign,
        Effort { recount_seconds, search_seconds }: Effort,
        ledger: Option<&mut Ledger<'_>>,
    ) -> anyhow::Result<(v1::Campaign, Certificate)> {
        // Those that replaced a stage rest on what it had covered.
        let partial = self.partial || *is_replaced;
        let request = v1::AuditRequest { name: name.into(), recount_seconds, search_seconds, partial };
        let audit = match ledger {
            Some(ledger) => ledger.export(operator, request).await?,
            None => {
                operator
                    .call(request, |mut client, request| async move { client.audit(request).await })
                    .await?
            }
        };
        let solutions = match operator.solutions(name, &mut 0).await {
            // The faults already name any stored solution that is false.
            Err(_) if !audit.faults.is_empty() => Vec::new(),
            solutions => solutions?,
        };
        Ok((audit.campaign.clone().unwrap_or_default(), Certificate::new(audit, solutions)?))
    }
}

fn print(campaign: &v1::Campaign, certificate: &Certificate, gap: &str) -> std::io::Result<()> {
    if !certificate.passed {
        say!("{gap}{} has these faults:", campaign.name)?;
        return print_faults(&certificate.faults);
    }
    say!(
        "{gap}{} passed its audit{}:",
        campaign.name,
        if certificate.complete { "" } else { ", as far as it goes" }
    )?;
    print_checks(certificate, "interval")?;
    say!("  {}", cross_checks(campaign))?;
    match &certificate.claim {
        Some(claim) if campaign.is_replaced => say!("\n{claim}\n\nIts campaign has since taken up the rest."),
        _ => print_claim(certificate),
    }
}

impl<'a> Ledger<'a> {
    fn create(path: &'a Path) -> anyhow::Result<Self> {
        Ok(Self { path, file: File::create(path).with_context(|| cannot_write(path))? })
    }

    /// Audits, and adds the ledger that the audit reads.
    async fn export(
        &mut self,
        operator: &mut Operator,
        request: v1::AuditRequest,
    ) -> anyhow::Result<v1::Audit> {
        let mut parts =
            operator.call(request, |mut client, request| async move { client.export(request).await }).await?;
        loop {
            let part = parts.message().await.map_err(cubes_proto::LinkError::Refused)?;
            let part = part.context("the coordinator stopped before the audit's end")?;
            self.file.write_all(part.ledger.as_bytes()).with_context(|| cannot_write(self.path))?;
            if let Some(audit) = part.audit {
                return Ok(audit);
            }
        }
    }

    /// A pipe has no position.
    fn cut_back(&mut self, length: Option<u64>) -> anyhow::Result<()> {
        let length = length.context("the ledger of a partial audit of several stages needs a plain file")?;
        self.file
            .set_len(length)
            .and(self.file.seek(SeekFrom::Start(length)))
            .with_context(|| cannot_write(self.path))?;
        Ok(())
    }
}

fn cannot_write(path: &Path) -> String {
    format!("cannot write {}", path.display())
}
