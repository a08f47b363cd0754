//! `cubes campaign audit`, and its certificate.

use super::{Operator, status::cross_checks};
use crate::args::duration;
use crate::output::{counted, say};
use anyhow::{Context, ensure};
use cubes_common::Solution;
use cubes_proto::v1;
use serde_json::{Value, json};
use std::path::PathBuf;
use std::time::Duration;

#[derive(clap::Args)]
pub struct Audit {
    name: String,
    /// Write the result to this file, as a JSON certificate
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// About how much processor time the coordinator may spend counting primes again
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = duration)]
    recount: Duration,
}

impl Audit {
    pub async fn run(&self, operator: Operator, json: bool) -> anyhow::Result<()> {
        let mut operator = operator.without_timeout();
        let request =
            v1::AuditRequest { name: self.name.clone(), recount_seconds: self.recount.as_secs_f64() };
        let audit =
            operator.call(request, |mut client, request| async move { client.audit(request).await }).await?;
        let passed = audit.faults.is_empty();
        let solutions = match operator.solutions(&self.name, &mut 0).await {
            // The faults already name any stored solution that is false.
            Err(_) if !passed => Vec::new(),
            solutions => solutions?,
        };
        let certificate = certificate(&audit, &solutions);
        if json {
            say!("{certificate}")?;
        } else if passed {
            say!("{} passed its audit:", self.name)?;
            say!("  its intervals tile the region, with no gap and no overlap")?;
            say!(
                "  {} of {} prime counts were counted again, and all are plausible",
                audit.recounted,
                audit.intervals
            )?;
            say!("  {} passed the exact test", counted(solutions.len() as u64, "solution"))?;
            say!("  {}", cross_checks(&audit.campaign.clone().unwrap_or_default()))?;
        } else {
            audit.faults.iter().try_for_each(|fault| say!("{fault}"))?;
        }
        if let Some(path) = &self.certificate {
            std::fs::write(path, format!("{certificate:#}\n"))
                .with_context(|| format!("cannot write {}", path.display()))?;
        }
        ensure!(passed, "{} failed its audit", self.name);
        Ok(())
    }
}

fn certificate(audit: &v1::Audit, solutions: &[Solution]) -> Value {
    let (campaign, tally) =
        (audit.campaign.clone().unwrap_or_default(), audit.tally.clone().unwrap_or_default());
    let v1::Search { k, zmax, dmax, pmin, pmax, beyond } = campaign.search.unwrap_or_default();
    let claim = "These are all the integer solutions of x^3 + y^3 + z^3 = k with |x| >= |y| >= |z| in the region, \
                 apart from any in which two of the cubes cancel.";
    json!({
        "type": "audit", "version": 1, "campaign": campaign.name, "passed": audit.faults.is_empty(),
        "claim": audit.faults.is_empty().then_some(claim), "faults": audit.faults,
        "k": k, "zmax": zmax, "dmax": dmax, "pmin": pmin, "pmax": pmax, "beyond": beyond,
        "solutions": solutions.iter().map(Solution::to_strings).map(|[x, y, z]| json!({"x": x, "y": y, "z": z})).collect::<Value>(),
        "primes": tally.primes, "roots": tally.roots, "digest": tally.digest,
        "intervals": audit.intervals, "recounted": audit.recounted, "cross_checked": campaign.cross_checked,
        "mismatches": campaign.mismatches, "core_hours": campaign.core_hours, "kernel_versions": audit.kernel_versions,
        "ledger_sha256": audit.ledger_sha256, "audited_at": audit.audited_at, "cubes_version": env!("CARGO_PKG_VERSION"),
    })
}
