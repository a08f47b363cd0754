//! `cubes campaign audit`. Each stage is audited by itself, and several make a [`Bundle`].

use super::summary::cross_checks;
use super::{Operator, Selection};
use crate::commands::audit_files::{AuditFiles, Ledger};
use crate::commands::verify::report::{EffortArgs, print_checks, print_claims, print_faults, verdict};
use crate::output::{counted, say};
use crate::signals;
use anyhow::{Context, bail, ensure};
use cubes_audit::{Bundle, Certificate, Effort, Judgement, NOTHING_TO_CLAIM, is_too_early};
use cubes_coordinator::CampaignState;
use cubes_proto::v1;
use serde_json::json;
use std::io;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Audit {
    #[command(flatten)]
    selection: Selection,
    /// Certify what is covered so far, and print the command for the rest
    #[arg(long)]
    partial: bool,
    /// Write the result to this file, as a JSON certificate (compressed if it ends in .gz, .zst or .xz)
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Write the intervals to this file, for `cubes verify` (likewise)
    #[arg(long, value_name = "FILE")]
    ledger: Option<PathBuf>,
    #[command(flatten)]
    effort: EffortArgs,
}

impl Audit {
    pub async fn run(&self, mut operator: Operator, json: bool) -> anyhow::Result<()> {
        let effort = self.effort.effort()?;
        let mut files = AuditFiles::open(self.certificate.as_deref(), self.ledger.as_deref())?;
        let stages = self.stages(&mut operator).await?;
        let (mut operator, is_bundle) = (operator.without_timeout(), stages.len() > 1);
        // From here on a signal stops the audit, but not the writing of its files.
        let stop = signals::stop_signal()?;
        let audits = self.audit_all(&mut operator, &stages, effort, files.ledger.as_mut());
        let (audited, unclaimed) =
            stop.run_until_cancelled(audits).await.context("interrupted; no file was changed")??;
        ensure!(!audited.is_empty(), NOTHING_TO_CLAIM);
        let (campaigns, certificates): (Vec<_>, Vec<_>) = audited.into_iter().unzip();
        let left_out = unclaimed.len() as u64;
        let bundle = Bundle::new(certificates, unclaimed);
        let certificates = bundle.stages();
        // Before anything is printed, so that a closed pipe cannot lose them.
        let written =
            files.finish(&format!("{:#}\n", if is_bundle { json!(bundle) } else { json!(certificates[0]) }));
        match json {
            true => certificates.iter().try_for_each(|certificate| say!("{}", json!(certificate)))?,
            false => print(&campaigns, certificates)?,
        }
        if left_out > 0 {
            tracing::info!("left out {}, with nothing to claim yet", counted(left_out, "stage"));
        }
        written?;
        match &Vec::from_iter(certificates.iter().filter(|stage| !stage.passed).map(Certificate::name))[..] {
            [] => Ok(()),
            [name] => bail!("{name} failed its audit"),
            [name, more @ ..] => bail!("{name} failed its audit, and so did {} more", more.len()),
        }
    }

    /// Of several stages, those with nothing to claim yet are only named.
    async fn audit_all(
        &self,
        operator: &mut Operator,
        stages: &[v1::Campaign],
        effort: Effort,
        mut ledger: Option<&mut Ledger<'_>>,
    ) -> anyhow::Result<(Vec<(v1::Campaign, Certificate)>, Vec<String>)> {
        let (is_bundle, mut audited) = (stages.len() > 1, Vec::new());
        // A stage that calls itself complete with no interval is audited, and fails.
        let (mut too_early, begun): (Vec<_>, Vec<_>) = stages.iter().partition(|stage| {
            is_bundle && stage.intervals == 0 && CampaignState::of(stage) != CampaignState::Complete
        });
        let costs = Vec::from_iter(begun.iter().map(|stage| 3600.0 * stage.core_hours));
        for (stage, effort) in begun.into_iter().zip(effort.shares(&costs)) {
            let (campaign, certificate) = self.audit(operator, stage, effort, ledger.as_deref_mut()).await?;
            if is_bundle && is_too_early(&certificate.faults) {
                ledger.iter_mut().try_for_each(|ledger| ledger.drop_stage())?;
                too_early.push(stage);
            } else {
                audited.push((campaign, certificate));
            }
        }
        let unclaimed = too_early.into_iter().filter(|stage| !stage.is_replaced);
        Ok((audited, unclaimed.map(|stage| stage.name.clone()).collect()))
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
            Some(ledger) => export(operator, request, ledger).await?,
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

/// Audits, and adds the lines that the audit reads to a ledger.
async fn export(
    operator: &mut Operator,
    request: v1::AuditRequest,
    ledger: &mut Ledger<'_>,
) -> anyhow::Result<v1::Audit> {
    let mut parts =
        operator.call(request, |mut client, request| async move { client.export(request).await }).await?;
    ledger.begin_stage()?;
    loop {
        let part = parts.message().await.map_err(cubes_proto::LinkError::Refused)?;
        let part = part.context("the coordinator stopped before the audit's end")?;
        ledger.add(&part.ledger)?;
        if let Some(audit) = part.audit {
            return Ok(audit);
        }
    }
}

/// The faults of each stage that failed, or else one report for all.
fn print(campaigns: &[v1::Campaign], certificates: &[Certificate]) -> io::Result<()> {
    if certificates.iter().any(|stage| !stage.passed) {
        return certificates.iter().filter(|stage| !stage.passed).try_for_each(|stage| {
            say!("{} has these faults:", stage.name())?;
            print_faults(&stage.faults)
        });
    }
    let (name, its, it_goes) = match certificates {
        [only] => (only.name().into(), "its", "it goes"),
        _ => (counted(certificates.len() as u64, "stage"), "their", "they go"),
    };
    match certificates.iter().all(|stage| stage.complete) {
        true => say!("{name} passed {its} audit:")?,
        false => say!("{name} passed {its} audit, as far as {it_goes}:")?,
    }
    print_checks(certificates, "interval")?;
    let sum = |figure: fn(&v1::Campaign) -> u64| campaigns.iter().map(figure).sum();
    let (intervals, cross_checked, mismatches) =
        (sum(|c| c.intervals), sum(|c| c.cross_checked), sum(|c| c.mismatches));
    say!("  {}", cross_checks(&v1::Campaign { intervals, cross_checked, mismatches, ..Default::default() }))?;
    say!("  verdict: {}", verdict(&Judgement::of(certificates), certificates.len()))?;
    match (campaigns, &certificates[0].claim) {
        ([only], Some(claim)) if only.is_replaced => {
            say!("\n{claim}\n\nIts campaign has since taken up the rest.")
        }
        _ => print_claims(certificates),
    }
}
