//! Checks a list of solutions, line by line.

use crate::bad_input;
use crate::output::{counted, say};
use anyhow::ensure;
use cubes_audit::lines;
use cubes_audit::lists::{ListError, ListReader, Listed};
use std::io::{Read, Write};

/// A file with more unreadable lines than this is not a list of solutions.
const UNREADABLE_LINES: u64 = 20;
/// The input may never end.
const MOST_LINES: u64 = 5_000_000;
const MOST_BYTES: usize = 1 << 29;
/// From one row to the next.
const MOST_BYTES_WITHOUT_A_ROW: usize = 1 << 25;
const MOST_LINES_WITHOUT_A_ROW: u64 = 100_000;

#[derive(Default)]
struct Counts {
    true_rows: u64,
    false_rows: u64,
    unreadable: u64,
    bytes: usize,
    /// The number of the last line that had a row, and the bytes up to its end.
    last_row: (u64, usize),
}

pub fn verify_rows(input: impl Read) -> anyhow::Result<()> {
    let (mut reader, mut counts, mut number) = (ListReader::default(), Counts::default(), 0);
    for line in lines(input) {
        number += 1;
        let line = line.map_err(|error| bad_input(format!("line {number}: {error}")))?;
        counts.pass(number, &line)?;
        counts.add(number, reader.read(&line))?;
        if ListReader::hides_a_row(&line) {
            _ = writeln!(std::io::stderr(), "line {number}: a solution in a comment was not checked");
        }
    }
    counts.add(number, reader.finish())?;
    let Counts { true_rows, false_rows, unreadable, .. } = counts;
    say!("{} checked: {true_rows} true, {false_rows} false", counted(true_rows + false_rows, "row"))?;
    ensure!(false_rows == 0, "not every row is true");
    match (true_rows, unreadable) {
        (0, 0) => Err(bad_input("there are no rows of k x y z")),
        (_, 0) => Ok(()),
        _ => Err(bad_input(format!("{} could not be read", counted(unreadable, "line")))),
    }
}

impl Counts {
    fn pass(&mut self, number: u64, line: &str) -> anyhow::Result<()> {
        self.bytes += line.len() + 1;
        let cause = if number > MOST_LINES || self.bytes > MOST_BYTES {
            format!("a list may have at most {MOST_LINES} lines and {MOST_BYTES} bytes: check it in parts")
        } else if number - self.last_row.0 > MOST_LINES_WITHOUT_A_ROW
            || self.bytes - self.last_row.1 > MOST_BYTES_WITHOUT_A_ROW
        {
            format!(
                "gave up after more than {MOST_LINES_WITHOUT_A_ROW} lines or {MOST_BYTES_WITHOUT_A_ROW} bytes with no row"
            )
        } else {
            return Ok(());
        };
        Err(bad_input(format!("line {number}: {cause}")))
    }

    fn add(&mut self, line: u64, rows: Result<Vec<Listed>, ListError>) -> anyhow::Result<()> {
        let rows = rows.unwrap_or_else(|cause| {
            _ = writeln!(std::io::stderr(), "line {line}: {cause}");
            self.unreadable += 1;
            Vec::new()
        });
        if !rows.is_empty() {
            self.last_row = (line, self.bytes);
        }
        for reason in rows.iter().map(Listed::falsehood) {
            *if reason.is_some() { &mut self.false_rows } else { &mut self.true_rows } += 1;
            reason.map_or(Ok(()), |reason| say!("line {line} is false: {reason}"))?;
        }
        if self.unreadable == UNREADABLE_LINES {
            return Err(bad_input(format!("gave up after {UNREADABLE_LINES} lines that could not be read")));
        }
        Ok(())
    }
}
