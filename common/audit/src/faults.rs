//! What an audit holds against a ledger.

use crate::ledger::Row;
use cubes_common::Position;
use std::fmt::Display;

pub const FAULTS_LISTED: usize = 100;
/// A check that is made of each interval accuses an honest one with a chance below e to minus this: 2·10⁻¹⁶.
pub(crate) const SURPRISE: f64 = 36.0;
const LONGEST_EXCERPT: usize = 1000;
/// The fault of a ledger that is too short for any claim.
pub const NOTHING_TO_CLAIM: &str = "there is nothing to claim yet: no value of p has been searched in full";

/// Whether an audit's only fault is that too little is searched for any claim.
pub fn is_too_early(faults: &[String]) -> bool {
    faults == [NOTHING_TO_CLAIM]
}

/// The start of a stranger's text, which may be of any length.
pub(crate) fn excerpt(text: &str) -> String {
    match text.char_indices().nth(LONGEST_EXCERPT) {
        Some((end, _)) => format!("{}…", &text[..end]),
        None => text.into(),
    }
}

#[derive(Default)]
pub struct Faults {
    pub listed: Vec<String>,
    /// See [`crate::Findings::proved`].
    pub proved: Vec<(Position, String)>,
}

impl Faults {
    pub fn add(&mut self, fault: impl Display) {
        if self.listed.len() < FAULTS_LISTED {
            self.listed.push(excerpt(&fault.to_string()));
        }
    }

    pub fn add_to(&mut self, row: &Row, fault: impl Display) {
        self.add(InRow(row, fault));
    }

    pub fn prove(&mut self, row: &Row, fault: impl Display) {
        self.add_to(row, &fault);
        self.proved.push((row.interval.start.clone(), InRow(row, fault).to_string()));
    }
}

/// Names the interval and its host, which is what `campaign reopen` asks for.
struct InRow<'a, T>(&'a Row, T);

impl<T: Display> Display for InRow<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Self(Row { interval, host, .. }, fault) = self;
        match host {
            Some(host) => write!(f, "{interval}, from {host:?}, {fault}"),
            None => write!(f, "{interval} {fault}"),
        }
    }
}
