//! Certifies a stage that one machine has searched, with no coordinator. Its ledger is one row.

use super::Certificate;
use crate::ledger::{self, Row};
use crate::{Auditor, Effort};
use cubes_messages::{Invalid, v1};
use cubes_planner::Stage;
use std::time::SystemTime;

/// A stage as far as it has come, and what its certificate says of it.
#[non_exhaustive]
pub struct OwnWork<'a> {
    pub name: String,
    pub stage: &'a Stage,
    /// Each as `D:z`, and the best first.
    pub receipts: Vec<String>,
    pub core_hours: f64,
}

impl<'a> OwnWork<'a> {
    pub fn new(name: String, stage: &'a Stage, receipts: Vec<String>, core_hours: f64) -> Self {
        Self { name, stage, receipts, core_hours }
    }

    /// The stage must have a whole p behind it.
    pub fn certify(&self, by: &str, effort: Effort) -> Result<Certificate, Invalid> {
        let Stage { k, region, done } = self.stage;
        let (search, solutions) =
            (v1::Search::new(*k, region), Vec::from_iter(done.solutions.iter().map(v1::Solution::from)));
        let row = Row {
            interval: self.stage.behind(),
            tally: done.tally,
            kernel_version: cubes_kernel::VERSION,
            found: solutions.len() as u64,
            host: None,
        };
        let mut auditor = Auditor::new(*k, *region, &solutions, !self.stage.ahead().is_empty());
        ledger::header(&search).iter().chain([&row.to_string()]).for_each(|line| auditor.read(line));
        auditor.take_receipts(&self.receipts);
        let (name, core_hours) = (self.name.clone(), self.core_hours);
        let audit = v1::Audit {
            campaign: Some(v1::Campaign { name, search: Some(search), core_hours, ..Default::default() }),
            by: by.into(),
            audited_at: humantime::format_rfc3339_seconds(SystemTime::now()).to_string(),
            ..auditor.finish(effort).audit
        };
        Certificate::new(audit, done.solutions.clone())
    }
}
