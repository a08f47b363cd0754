//! What a reader may conclude from the certificates of one file, once each has been audited.

use crate::proof::LEAST_SHARE;
use crate::{Certificate, sample};
use serde::Serialize;
use std::collections::BTreeMap;

/// `docs/check.md` says what each means.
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
    /// The least share of any stage's work that was done. It is 1 if all of it was searched again.
    pub share_shown: f64,
    pub receipts: usize,
    /// Why it is unsupported.
    pub doubts: Vec<String>,
    /// Why it fails.
    pub faults: Vec<String>,
}

/// Why one stage is unsupported.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, thiserror::Error, Debug)]
enum Doubt {
    #[error("kernel 1 left no witnesses of its author's work")]
    Unwitnessed,
    #[error("only a second search in full can show the work for a cube")]
    Cube,
    #[error("there are too few receipts to show more than four fifths of the work")]
    FewReceipts,
}

impl Judgement {
    /// Each stage must hold by itself. The certificates must be this program's own, from an audit or from
    /// [`Certificate::verify`].
    pub fn of(stages: &[Certificate]) -> Self {
        if let Some(failed) = stages.iter().find(|stage| !stage.passed) {
            return Self::failing(failed.faults.clone());
        }
        let mut doubted = BTreeMap::<Doubt, Vec<&str>>::new();
        for stage in stages {
            doubt(stage).into_iter().for_each(|doubt| doubted.entry(doubt).or_default().push(stage.name()));
        }
        let in_words = |(doubt, names): (Doubt, Vec<&str>)| match names[..] {
            _ if stages.len() == 1 => doubt.to_string(),
            [name] => format!("{doubt}, in {name:?}"),
            _ => format!("{doubt}, in {:?} and {} more", names[0], names.len() - 1),
        };
        Self {
            verdict: if doubted.is_empty() { Verdict::Holds } else { Verdict::Unsupported },
            share_shown: stages.iter().map(Certificate::share_shown).fold(1.0, f64::min),
            receipts: stages.iter().map(Certificate::receipts).sum(),
            doubts: doubted.into_iter().map(in_words).collect(),
            faults: Vec::new(),
        }
    }

    pub fn failing(faults: Vec<String>) -> Self {
        Self { verdict: Verdict::Fails, share_shown: 0.0, receipts: 0, doubts: Vec::new(), faults }
    }

    /// The costs of the stages that would be searched again before every doubt is met, if a second search can
    /// meet them all.
    pub fn costs_to_settle(stages: &[Certificate]) -> Option<Vec<f64>> {
        let mut dearest = None::<f64>;
        for stage in stages {
            match doubt(stage) {
                None => {}
                Some(Doubt::Unwitnessed) => return None,
                Some(_) if stage.intervals > sample::SIZE as u64 => return None,
                Some(_) => dearest = Some(stage.cost().max(dearest.unwrap_or_default())),
            }
        }
        dearest.map(|dearest| stages.iter().map(Certificate::cost).filter(|&cost| cost <= dearest).collect())
    }
}

fn doubt(stage: &Certificate) -> Option<Doubt> {
    if stage.is_partly_unwitnessed() {
        Some(Doubt::Unwitnessed)
    } else if stage.share_shown() > LEAST_SHARE {
        None
    } else if stage.evidence.work.is_none() {
        Some(Doubt::Cube)
    } else {
        Some(Doubt::FewReceipts)
    }
}
