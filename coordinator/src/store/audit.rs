//! Reads one consistent picture of a stage's ledger into an [`Auditor`], and records the result.

use super::{Place, Result, Store, campaigns};
use crate::states::CampaignState;
use cubes_audit::ledger::{self, Row};
use cubes_audit::{Auditor, Effort, FAULTS_LISTED, Findings, is_too_early};
use cubes_common::Interval;
use cubes_proto::v1;
use sqlx::types::Json;
use sqlx::{PgConnection, Postgres, Transaction, query_file, query_file_as, query_file_scalar};
use std::fmt::Write;
use tokio::sync::mpsc::{Sender, channel};
use tokio::task::spawn_blocking;
use tonic::codegen::tokio_stream::StreamExt;

/// The ledger travels in parts of about this many bytes, each of whole lines.
const PART_BYTES: usize = 1 << 16;
/// Several times what honest workers leave in a stage that has run for centuries.
const MOST_RECEIPTS: i64 = 1_000_000;

impl Store {
    /// `export` gets a copy of the ledger that is audited.
    pub async fn audit(
        &self,
        request: &v1::AuditRequest,
        export: Option<Sender<String>>,
    ) -> Result<v1::Audit> {
        let (name, partial, pool) = (&request.name, request.partial, self.db.pool());
        let mut snapshot = pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?;
        query_file!("queries/audit/be_patient.sql").fetch_one(&mut *snapshot).await?;
        let (id, state) = campaigns::find_stage(&mut snapshot, name).await?;
        let stage = query_file_scalar!("queries/audit/stage.sql", id).fetch_one(&mut *snapshot).await?.0;
        let audit = if state == CampaignState::Complete || partial {
            self.audit_ledger(snapshot, (id, &stage), request, export).await?
        } else {
            let mut faults =
                query_file_scalar!("queries/audit/gaps.sql", id).fetch_all(&mut *snapshot).await?;
            faults.insert(
                0,
                format!("the campaign is {state}, not complete; --partial certifies what is covered"),
            );
            snapshot.commit().await?;
            v1::Audit { faults, ..Default::default() }
        };

        let v1::Audit { faults, intervals, recounted, ledger_sha256, .. } = &audit;
        let was_early = state != CampaignState::Complete && (!partial || is_too_early(faults));
        match faults.first() {
            Some(fault) if was_early => tracing::info!(campaign = name, "was audited too early: {fault}"),
            Some(fault) => {
                tracing::warn!(campaign = name, faults = faults.len(), "failed its audit: {fault}")
            }
            None => tracing::info!(campaign = name, intervals, partial, "passed its audit"),
        }
        let [intervals, recounted] = [*intervals as i64, *recounted as i64];
        let record = query_file_scalar!(
            "queries/audit/record.sql",
            id,
            faults,
            intervals,
            recounted,
            ledger_sha256,
            was_early
        );
        let by = query_file_scalar!("queries/hunts/searcher.sql", id)
            .fetch_optional(&pool)
            .await?
            .unwrap_or_default();
        Ok(v1::Audit { audited_at: record.fetch_one(&pool).await?, campaign: Some(stage), by, ..audit })
    }

    /// The snapshot ends once the ledger is read, before any work is done again.
    async fn audit_ledger(
        &self,
        mut snapshot: Transaction<'_, Postgres>,
        (id, stage): (i64, &v1::Campaign),
        request: &v1::AuditRequest,
        export: Option<Sender<String>>,
    ) -> Result<v1::Audit> {
        let &v1::AuditRequest { partial, recount_seconds, search_seconds, .. } = request;
        let (target, region) = v1::Search::check(stage.search.as_ref())?;
        let mut faults = query_file_scalar!("queries/audit/doubts.sql", id).fetch_all(&mut *snapshot).await?;
        let totals = query_file_scalar!("queries/audit/totals.sql", id).fetch_one(&mut *snapshot).await?.0;
        let solutions =
            query_file_as!(v1::Solution, "queries/audit/solutions.sql", id).fetch_all(&mut *snapshot).await?;

        let receipts = query_file_scalar!("queries/audit/receipts.sql", id, MOST_RECEIPTS)
            .fetch_all(&mut *snapshot)
            .await?;

        let (to_auditor, mut parts) = channel::<String>(4);
        let auditor = spawn_blocking(move || {
            let mut auditor = Auditor::new(target, region, &solutions, partial);
            while let Some(part) = parts.blocking_recv() {
                part.lines().for_each(|line| auditor.read(line));
            }
            auditor
        });
        let readers = Vec::from_iter([to_auditor].into_iter().chain(export));
        let newest = send_ledger(&mut snapshot, id, &v1::Search::new(target, &region), readers).await?;
        snapshot.commit().await?;

        let mut auditor = auditor.await.expect("the audit does not panic");
        let finish = move || {
            // A false one proves nothing, for the stage or against it.
            auditor.take_receipts(&receipts);
            auditor.finish(Effort { recount_seconds, search_seconds })
        };
        let Findings { audit, proved, .. } = spawn_blocking(finish).await.expect("nor does its end");
        for (start, fault) in proved {
            query_file!("queries/audit/prove.sql", id, start.to_string(), newest, fault)
                .execute(&self.db.pool())
                .await?;
        }
        if audit.tally.clone().map(|tally| v1::Tally { kept: Vec::new(), ..tally }) != Some(totals) {
            faults.push("the intervals' tallies do not add up to the campaign's".into());
        }
        faults.retain(|fault| !audit.faults.contains(fault));
        faults.extend_from_slice(&audit.faults);
        faults.truncate(FAULTS_LISTED);
        Ok(v1::Audit { faults, ..audit })
    }
}

/// Returns the id of the newest interval. A reader that has gone is passed over.
async fn send_ledger(
    snapshot: &mut PgConnection,
    stage: i64,
    search: &v1::Search,
    readers: Vec<Sender<String>>,
) -> Result<i64> {
    let (mut part, mut newest) = (ledger::header(search).join("\n") + "\n", 0);
    let mut intervals = query_file!("queries/audit/intervals.sql", stage).fetch(snapshot);
    while let Some(stored) = intervals.try_next().await? {
        newest = newest.max(stored.id);
        let interval = Interval { start: stored.start.0, end: stored.end.0 };
        let (kernel_version, found) = (stored.kernel_version as u32, stored.found as u64);
        let row =
            Row::new(interval, v1::Tally::check(Some(&stored.tally))?, kernel_version, found, stored.host);
        _ = writeln!(part, "{row}");
        if part.len() >= PART_BYTES {
            send(std::mem::take(&mut part), &readers).await;
        }
    }
    send(part, &readers).await;
    Ok(newest)
}

async fn send(part: String, readers: &[Sender<String>]) {
    for reader in readers {
        _ = reader.send(part.clone()).await;
    }
}
