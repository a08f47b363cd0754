//! What a region leaves out of its bounds.

use super::{Beyond, RegionError, Table};
use crate::number;
use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};
use std::{fmt, str::FromStr};

/// As text, these are words with spaces between: `ZMAX:DMAX`, `dmin=D` and `table=TABLE`.
///
/// One earlier search alone reads as it always has. Anything more is refused by an older cubes, which
/// therefore cannot take it for a plain rectangle.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Cuts {
    /// Earlier searches.
    pub beyond: Vec<Beyond>,
    /// The least d.
    pub dmin: Option<u128>,
    pub table: Option<Table>,
}

impl Cuts {
    /// Whether they are at most one earlier search, which is all that kernels 1 and 2 know of.
    pub fn are_plain(&self) -> bool {
        self.beyond.len() <= 1 && self.dmin.is_none() && self.table.is_none()
    }

    /// The one copy of these cuts, which lasts as long as the process. That lets a region be `Copy`, and lend
    /// them for `'static`, both of which other programs rely on. A hunt so keeps a few kilobytes for each stage.
    pub(super) fn intern(self) -> &'static Self {
        static ALL: Mutex<BTreeSet<&'static Cuts>> = Mutex::new(BTreeSet::new());
        let mut all = ALL.lock().unwrap_or_else(PoisonError::into_inner);
        let kept = all.get(&self).copied().unwrap_or_else(|| Box::leak(Box::new(self)));
        all.insert(kept);
        kept
    }
}

impl fmt::Display for Cuts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let words = (self.beyond.iter().map(|Beyond { zmax, dmax }| format!("{zmax}:{dmax}")))
            .chain(self.dmin.map(|dmin| format!("dmin={dmin}")))
            .chain(self.table.as_ref().map(|table| format!("table={table}")));
        f.write_str(&Vec::from_iter(words).join(" "))
    }
}

impl FromStr for Cuts {
    type Err = RegionError;

    fn from_str(text: &str) -> Result<Self, RegionError> {
        // A number may have spaces in it.
        if let Ok(beyond) = text.parse() {
            return Ok(Self { beyond: vec![beyond], ..Self::default() });
        }
        let mut cuts = Self::default();
        for word in text.split(' ') {
            match word.split_once('=') {
                Some(("dmin", dmin)) if cuts.dmin.is_none() => cuts.dmin = Some(number::parse(dmin)?),
                Some(("table", table)) if cuts.table.is_none() => cuts.table = Some(table.parse()?),
                Some(_) => return Err(RegionError::UnknownCut),
                None => cuts.beyond.push(word.parse()?),
            }
        }
        Ok(cuts)
    }
}
