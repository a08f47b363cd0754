//! Stores checkpoints, hundreds to a statement if need be, and without the ledger's lock.

use super::queue::Queue;
use super::{Result, Store};
use crate::rules::sizing::Policy;
use crate::states::Ending;
use cubes_common::Tally;
use cubes_proto::{Invalid, Progress, v1};
use serde_json::{Value, json};
use sqlx::query_file_as;
use std::collections::BTreeMap;

/// Enough for a large part of a fleet that is cancelled at once.
const QUEUED: usize = 50_000;
const BATCH: usize = 500;

/// Answers with `None` if the worker no longer holds that lease.
pub type Checkpoints = Queue<Sent, Option<Renewed>>;

pub struct Sent {
    lease: i64,
    row: Value,
    /// The terms that its worker will be told of.
    policy: Policy,
}

/// A lease that has taken a checkpoint.
#[derive(Clone, Copy)]
pub struct Renewed {
    pub unit: i64,
    lease: i64,
    /// Whether the cursor lay past the unit's end, and was not stored.
    pub overshoots: bool,
    pub ended: bool,
    pub wanted_back: bool,
}

pub fn queue() -> Checkpoints {
    Queue::new(QUEUED, BATCH)
}

impl Sent {
    pub fn new(request: &v1::ReportRequest, policy: Policy) -> Result<Self, Invalid> {
        Ok(Self { lease: request.lease, row: row(request)?, policy })
    }
}

impl Store {
    pub async fn serve_checkpoints(&self) {
        let (batch, mut askers) = self.checkpoints.next_batch().await;
        askers.answer(self.db.attempt(self.write(batch)).await);
    }

    async fn write(&self, batch: Vec<Sent>) -> Result<Vec<Result<Option<Renewed>>>> {
        // No worker may be told of longer terms than its lease has.
        let policy =
            batch.iter().map(|sent| sent.policy).max_by_key(|policy| policy.lease).unwrap_or(self.policy);
        let (term, quiet) = (policy.lease.as_secs_f64(), policy.quiet().as_secs_f64());
        let mut answers = vec![None; batch.len()];
        for round in rounds(batch.iter().map(|sent| sent.lease)) {
            let rows = Value::from_iter(round.values().map(|&at| batch[at].row.clone()));
            let written = query_file_as!(Renewed, "queries/checkpoints/write.sql", rows, term, quiet);
            for renewed in written.fetch_all(&self.db.pool()).await? {
                answers[round[&renewed.lease]] = Some(renewed);
            }
        }
        Ok(answers.into_iter().map(Ok).collect())
    }
}

/// One statement can change a row only once, so a lease's repeats wait for later rounds. Each round maps leases
/// to their places in the batch, in the order in which their rows are locked.
fn rounds(leases: impl Iterator<Item = i64>) -> Vec<BTreeMap<i64, usize>> {
    let mut rounds: Vec<BTreeMap<i64, usize>> = Vec::new();
    for (at, lease) in leases.enumerate() {
        match rounds.iter_mut().find(|round| !round.contains_key(&lease)) {
            Some(round) => _ = round.insert(lease, at),
            None => rounds.push([(lease, at)].into()),
        }
    }
    rounds
}

fn row(request: &v1::ReportRequest) -> Result<Value, Invalid> {
    let v1::ReportRequest { worker_key, campaign_id, lease, failure, release, .. } = request;
    let ending = failure.as_ref().map(|_| Ending::Failed).or(release.then_some(Ending::Released));
    let mut row = match request.check()? {
        None => json!({}),
        Some(Progress {
            cursor,
            tally: Tally { primes, roots, digest, witnesses },
            found,
            cost,
            seconds,
        }) => json!({
            "cursor": cursor.to_string(), "primes": primes, "roots": roots.to_string(), "digest": digest,
            "witnesses": witnesses.count, "witness_hash": witnesses.hash, "witnessed": !witnesses.partial,
            "kept": Vec::from_iter(witnesses.kept().map(|witness| witness.to_string())),
            "found": found, "cost": cost, "seconds": seconds, "core_seconds": request.check_core_seconds()?,
        }),
    };
    (row["worker_key"], row["campaign_id"], row["lease"]) =
        (json!(worker_key), json!(campaign_id), json!(lease));
    (row["ending"], row["failure"]) = (json!(ending), json!(failure));
    Ok(row)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_repeats_of_a_lease_are_written_one_after_another() {
        let rounds = rounds([7, 3, 7, 7, 5].into_iter()).into_iter().map(Vec::from_iter);
        assert_eq!(Vec::from_iter(rounds), [vec![(3, 1), (5, 4), (7, 0)], vec![(7, 2)], vec![(7, 3)]]);
    }
}
