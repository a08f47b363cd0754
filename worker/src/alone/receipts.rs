//! The receipts that a hunt keeps of one stage, so that it can be certified wherever it stops.

use cubes_common::{Witness, limits};
use cubes_kernel::Till;

/// A stage is asked for so many in the work behind it. An audit finds that some are worth less than they seemed.
const ASKED: f64 = 3.0 * limits::RECEIPTS as f64;
const MOST_KEPT: usize = 3 * limits::RECEIPTS / 2;
/// Less work than this is searched again by whoever checks it.
const LEAST_COST: f64 = 4.0;

/// Each with its worth.
#[derive(Clone, Default)]
pub struct Receipts(pub Vec<(Witness, f32)>);

impl Receipts {
    /// For a stage with so much cost behind it.
    pub fn least_worth(cost: f64) -> f64 {
        cost.max(LEAST_COST) / ASKED
    }

    /// Empties a till, which is then asked for less.
    pub fn collect(&mut self, till: &Till, cost: f64) {
        self.0.extend(till.take().into_iter().map(|receipt| (receipt.pair, receipt.worth as f32)));
        self.0.sort_by(|a, b| b.1.total_cmp(&a.1).then(a.0.z.cmp(&b.0.z)));
        self.0.dedup_by_key(|&mut (pair, _)| pair);
        self.0.truncate(MOST_KEPT);
        till.ask(Self::least_worth(cost));
    }

    /// The best first.
    pub fn pairs(&self) -> Vec<String> {
        self.0.iter().map(|(pair, _)| pair.to_string()).collect()
    }

    /// As `D:z:worth`, with spaces between.
    pub fn to_text(&self) -> String {
        Vec::from_iter(self.0.iter().map(|(pair, worth)| format!("{pair}:{worth:.2e}"))).join(" ")
    }

    pub fn from_text(text: &str) -> Option<Self> {
        let receipt = |word: &str| {
            let (pair, worth) = word.rsplit_once(':')?;
            pair.parse().ok().zip(worth.parse().ok())
        };
        text.split_whitespace().map(receipt).collect::<Option<_>>().map(Self)
    }
}
