//! Reads a stranger's ledger file: the ledgers of one or more stages, each under its header.
//!
//! It passes over what an editor or a web page adds, names what is no ledger at all, and reads nothing for ever.

use crate::ledger::{self, ANY_OPENING, OPENING};
use crate::recognise::{is_fence, stand_in};
use cubes_common::{Region, Target};
use cubes_messages::v1;
use std::io;
use std::iter::Peekable;

/// The intervals of one stage. At ten core-minutes each, they come to 1,900 core-years.
pub const MOST_ROWS: u64 = 100_000_000;
/// The bytes of one stage's comments, blank lines and padding: so many, and so many more for each row.
const SPARE_BYTES: [usize; 2] = [1 << 20, 128];

pub struct LedgerFile<I: Iterator> {
    lines: Peekable<I>,
    number: u64,
    spare_bytes: usize,
}

/// A line that counts.
pub struct Line {
    pub number: u64,
    /// With any white space around it.
    pub text: String,
}

impl<I: Iterator<Item = io::Result<String>>> LedgerFile<I> {
    pub fn new(lines: I) -> Self {
        Self { lines: lines.peekable(), number: 0, spare_bytes: SPARE_BYTES[0] }
    }

    /// The header of the next stage, and the search that it names. `None` at the end of the file.
    pub fn next_header(&mut self) -> io::Result<Option<(Line, (Target, Region))>> {
        self.spare_bytes = SPARE_BYTES[0];
        let Some(line) = self.next_line(|_| true)? else { return Ok(None) };
        let text = line.text.trim();
        let Some(search) = text.strip_prefix(OPENING) else {
            return Err(io::Error::other(match stand_in(text) {
                Some(cause) => cause.into(),
                None if text.starts_with(ANY_OPENING) => "a newer cubes wrote it: upgrade cubes".into(),
                None if text.starts_with('{') => "it is JSON, perhaps the certificate, and no ledger".into(),
                None => format!("it is no ledger, since it does not start with {:?}", OPENING.trim()),
            }));
        };
        let damaged = |cause: String| {
            io::Error::other(format!("its header on line {} is damaged: {cause}", line.number))
        };
        let search = serde_json::from_str(search).map_err(|error| damaged(error.to_string()))?;
        let search = v1::Search::check(Some(&search)).map_err(|error| damaged(error.to_string()))?;
        Ok(Some((line, search)))
    }

    /// The next line under the last header.
    pub fn next_of_stage(&mut self) -> io::Result<Option<Line>> {
        self.next_line(|text| !tidied(text).starts_with(ANY_OPENING))
    }

    /// The fault, if another stage follows the last that has a certificate.
    pub fn finish(mut self) -> io::Result<Option<String>> {
        Ok(self.next_header()?.map(|_| "the ledger has more stages than the certificate".into()))
    }

    pub fn is_unread(&self) -> bool {
        self.number == 0
    }

    fn next_line(&mut self, is_wanted: impl Fn(&str) -> bool) -> io::Result<Option<Line>> {
        while let Some(text) = self.lines.next_if(|line| line.as_deref().map_or(true, &is_wanted)) {
            self.number += 1;
            let number = self.number;
            let text = text.map_err(|error| io::Error::other(format!("line {number}: {error}")))?;
            let (tidy, counts) = (tidied(&text), !tidied(&text).is_empty() && !is_fence(&text));
            let (earned, useful) =
                if counts && ledger::is_row(tidy) { (SPARE_BYTES[1], tidy.len()) } else { (0, 0) };
            self.spare_bytes =
                (self.spare_bytes + earned).checked_sub(text.len() + 1 - useful).ok_or_else(|| {
                    io::Error::other(format!(
                        "by line {number}, it has more than {} bytes that are in no row",
                        SPARE_BYTES[0]
                    ))
                })?;
            if counts {
                return Ok(Some(Line { number, text: text.trim_start_matches('\u{feff}').into() }));
            }
        }
        Ok(None)
    }
}

/// Files that were joined may each have had a byte-order mark.
fn tidied(text: &str) -> &str {
    text.trim_start_matches('\u{feff}').trim()
}
