//! The ledger as text: a header that names the search, and one line for each interval, in order.
//!
//! The audit checks these very lines, whether they come from the database or from a file.

use cubes_common::{Interval, Region, Tally, limits};
use cubes_messages::{Invalid, v1};
use sha2::{Digest, Sha256};
use std::ops::Range;
use std::{fmt, str::FromStr};

/// The start of a ledger of any version, and of one of this version.
pub(crate) const ANY_OPENING: &str = "# cubes ledger ";
pub(crate) const OPENING: &str = "# cubes ledger 1 ";
const COLUMNS: &str =
    "start end primes roots digest kernel_version found witnessed witnesses witness_hash kept host";
/// `ledger_sha256` is older than the other columns, and covers only so many.
const FIRST_COLUMNS: usize = 6;
/// Stands for an empty column.
const NONE: &str = "-";

/// A searched interval, or several neighbours joined.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Row {
    pub interval: Interval,
    pub tally: Tally,
    /// 0 if several versions searched it.
    pub kernel_version: u32,
    pub found: u64,
    /// `None` for a joined row.
    pub host: Option<String>,
}

#[derive(Default)]
pub(crate) struct Hashes {
    first_columns: Sha256,
    file: Sha256,
}

pub fn header(search: &v1::Search) -> [String; 2] {
    [format!("{OPENING}{}", serde_json::json!(search)), format!("# {COLUMNS}")]
}

pub(crate) fn is_row(line: &str) -> bool {
    !line.starts_with('#')
}

impl Row {
    /// An interval that one worker searched.
    pub fn new(interval: Interval, tally: Tally, kernel_version: u32, found: u64, host: String) -> Self {
        Self { interval, tally, kernel_version, found, host: Some(host) }
    }

    /// What is impossible in the kernel that it names, or in its having no witnesses. The coordinator that came with
    /// kernel 1 stored none, whichever kernel found them.
    pub(crate) fn false_label(&self, region: &Region, is_joined: bool) -> Option<String> {
        let (version, is_witnessed) = (self.kernel_version, !self.tally.witnesses.partial);
        let could_be_old = region.cuts().are_plain();
        let cause = match version {
            0 if !is_joined => "which never was",
            1 | 2 if !could_be_old => "which cannot search such a region",
            1 if is_witnessed => "which yields no witnesses, and yet is called witnessed",
            _ if !is_witnessed && !could_be_old => {
                "and is not witnessed, as every search of such a region is"
            }
            _ => return None,
        };
        Some(format!("names kernel {version}, {cause}"))
    }

    /// Whether its `primes` and `roots` count what today's kernel does. Older ones also counted the d that
    /// an earlier search covers.
    pub(crate) fn has_todays_counts(&self, region: &Region) -> bool {
        let least = cubes_kernel::least_version(region);
        least == 1 || self.kernel_version >= least || !region.cuts().are_plain()
    }

    /// The ranges whose primes it counts: at least the first, and at most the second. They differ only if kernels
    /// that count differently may have searched it.
    pub(crate) fn prime_ranges(&self, region: &Region) -> [Vec<Range<u64>>; 2] {
        let (today, before) =
            (region.prime_ranges(&self.interval), vec![self.interval.prime_range(region.d_limit())]);
        match self.kernel_version {
            _ if self.has_todays_counts(region) => [today.clone(), today],
            0 => [today, before],
            _ => [before.clone(), before],
        }
    }

    /// Takes in the row that starts where this one ends.
    pub(crate) fn join(&mut self, next: &Self) {
        self.interval.end.clone_from(&next.interval.end);
        self.tally += next.tally;
        self.found = self.found.saturating_add(next.found);
        if self.kernel_version != next.kernel_version {
            self.kernel_version = 0;
        }
    }
}

impl fmt::Display for Row {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Self { interval: Interval { start, end }, kernel_version, found, .. } = self;
        let v1::Tally { primes, roots, digest, witnesses, witness_hash, kept, witnessed } = self.tally.into();
        let kept = if kept.is_empty() { NONE.into() } else { kept.join(",") };
        write!(f, "{start} {end} {primes} {roots} {digest} {kernel_version} {found} ")?;
        write!(
            f,
            "{witnessed} {witnesses} {witness_hash} {kept} {}",
            self.host.as_deref().map_or(NONE, str::trim_end)
        )
    }
}

impl FromStr for Row {
    type Err = Invalid;

    fn from_str(line: &str) -> Result<Self, Invalid> {
        // The host comes last, since its name may hold spaces.
        let mut columns = line.splitn(COLUMNS.split(' ').count(), ' ');
        let interval = Interval { start: next(&mut columns, "start")?, end: next(&mut columns, "end")? };
        let primes = next(&mut columns, "primes")?;
        let (roots, digest) = (next(&mut columns, "roots")?, next(&mut columns, "digest")?);
        let (kernel_version, found) = (next(&mut columns, "kernel_version")?, next(&mut columns, "found")?);
        let (witnessed, witnesses) = (next(&mut columns, "witnessed")?, next(&mut columns, "witnesses")?);
        let witness_hash = next(&mut columns, "witness_hash")?;
        let kept: String = next(&mut columns, "kept")?;
        let kept = kept.split(',').filter(|&name| name != NONE).map(String::from).collect();
        let tally = v1::Tally { primes, roots, digest, witnesses, witness_hash, kept, witnessed };
        let host = Some(next::<String>(&mut columns, "host")?).filter(|host| host != NONE);
        if host.as_ref().is_some_and(|host| host.chars().count() > limits::LABEL_CHARS) {
            return Err(Invalid::new("host", format!("has more than {} characters", limits::LABEL_CHARS)));
        }
        if interval.is_empty() {
            return Err(Invalid::new("end", "must come after the start"));
        }
        Ok(Self { interval, tally: v1::Tally::check(Some(&tally))?, kernel_version, found, host })
    }
}

fn next<'a, T: FromStr<Err: fmt::Display>>(
    columns: &mut impl Iterator<Item = &'a str>,
    name: &'static str,
) -> Result<T, Invalid> {
    columns.next().ok_or_else(|| Invalid::missing(name))?.parse().map_err(|error| Invalid::new(name, error))
}

impl Hashes {
    pub fn add(&mut self, line: &str) {
        let add_to =
            |hash: &mut Sha256, text: &str| [text, "\n"].into_iter().for_each(|text| hash.update(text));
        add_to(&mut self.file, line);
        if is_row(line) {
            let end = line.match_indices(' ').nth(FIRST_COLUMNS - 1).map_or(line.len(), |(at, _)| at);
            add_to(&mut self.first_columns, &line[..end]);
        }
    }

    /// `ledger_sha256` and `ledger_file_sha256`.
    pub fn finish(self) -> [String; 2] {
        [self.first_columns, self.file].map(|hash| hex::encode(hash.finalize()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::Bounds;

    #[test]
    fn only_a_region_that_old_kernels_knew_can_be_their_work_or_lack_witnesses() {
        let bounds = Bounds { zmax: 1000, ..Bounds::default() };
        let [plain, cut] =
            ["1e3:9", "dmin=2"].map(|cuts| Region::cut(bounds, cuts.parse().unwrap()).unwrap());
        let possible = |region: &Region, is_joined| {
            let labels = (0..4).flat_map(|version| [(version, false), (version, true)]);
            Vec::from_iter(labels.filter(|(version, witnessed)| {
                let row: Row = format!("1 9 0 0 0 {version} 0 {witnessed} 0 0 - h").parse().unwrap();
                row.false_label(region, is_joined).is_none()
            }))
        };
        assert_eq!(possible(&plain, false), [(1, false), (2, false), (2, true), (3, false), (3, true)]);
        assert_eq!(possible(&cut, true), [(0, true), (3, true)]);
    }
}
