//! What a reader may conclude from the certificates of one file, once each has been audited.

use crate::{Certificate, proof};
use cubes_kernel::Receipt;
use serde::Serialize;
use std::collections::{BTreeMap, HashSet};

/// A claim holds only if more than this share of its work is shown.
const LEAST_SHARE: f64 = 0.8;

/// `docs/trust.md` says what each means.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    Holds,
    Unsupported,
    Fails,
}

#[derive(Debug)]
#[non_exhaustive]
pub struct Judgement {
    pub verdict: Verdict,
    /// The least share of the claimed work that was done. It is 1 if all of it was searched again.
    pub share_shown: f64,
    pub receipts: usize,
    /// Why it is unsupported.
    pub doubts: Vec<String>,
    /// Why it fails.
    pub faults: Vec<String>,
}

impl Judgement {
    /// The certificates must be this program's own, from an audit or from [`Certificate::verify`].
    pub fn of(stages: &[Certificate]) -> Self {
        if let Some(failed) = stages.iter().find(|stage| !stage.passed) {
            return Self::failing(failed.faults.clone());
        }
        let receipts = distinct_receipts(stages);
        let is_searched = |stage: &Certificate| stage.evidence.is_all_searched_again;
        let share_shown = match stages.iter().all(is_searched) {
            true => 1.0,
            false => {
                proof::share_shown(stages.iter().filter_map(|stage| stage.evidence.work).sum(), &receipts)
            }
        };
        let mut doubts = Vec::new();
        if stages.iter().any(Certificate::is_partly_unwitnessed) {
            doubts.push("kernel 1 left no witnesses of its author's work".into());
        }
        if let Some(cube) = stages.iter().find(|stage| stage.evidence.work.is_none() && !is_searched(stage)) {
            doubts.push(format!("only a second search in full can show the work for k = {}", cube.k()));
        } else if share_shown <= LEAST_SHARE {
            doubts.push("there are too few receipts to show more than four fifths of the work".into());
        }
        if let Some([first, second]) = claimed_twice(stages) {
            doubts.push(format!(
                "{first:?} and {second:?} claim the same ground, and one search serves for both"
            ));
        }
        let verdict = if doubts.is_empty() { Verdict::Holds } else { Verdict::Unsupported };
        Self { verdict, share_shown, receipts: receipts.len(), doubts, faults: Vec::new() }
    }

    pub fn failing(faults: Vec<String>) -> Self {
        Self { verdict: Verdict::Fails, share_shown: 0.0, receipts: 0, doubts: Vec::new(), faults }
    }
}

/// Where stages overlap, their work is claimed twice, and a receipt counts once.
fn distinct_receipts(stages: &[Certificate]) -> Vec<Receipt> {
    let mut seen = HashSet::new();
    let all = stages.iter().flat_map(|stage| stage.proof().iter().map(|&receipt| (stage.k(), receipt)));
    all.filter(|(k, receipt)| seen.insert((*k, receipt.pair))).map(|(_, receipt)| receipt).collect()
}

/// The names of two stages that differ only in their bounds on p, and claim some p alike.
fn claimed_twice(stages: &[Certificate]) -> Option<[&str; 2]> {
    let mut by_shape = BTreeMap::<_, Vec<_>>::new();
    for stage in stages {
        by_shape
            .entry(stage.shape())
            .or_default()
            .extend(stage.ground().into_iter().map(|part| (part, stage.name())));
    }
    by_shape.into_values().find_map(|mut parts| {
        parts.sort_by(|a, b| a.0.start.cmp(&b.0.start));
        parts.windows(2).find(|pair| pair[1].0.start < pair[0].0.end).map(|pair| [pair[0].1, pair[1].1])
    })
}
