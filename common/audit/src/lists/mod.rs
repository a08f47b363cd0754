//! Finds k, x, y and z in a line: in a table, an equation, named values or a bracketed list.
//!
//! A line that looks like a solution is checked or refused, never skipped. So each reader cuts out what it
//! understood, and what is left must be plainly prose.

mod cursor;
mod equations;
mod integer;
mod markup;
mod prose;
mod table;
mod values;

pub use integer::IntegerError;

use crate::lines::LONGEST_LINE;
use cubes_common::Solution;
use cubes_common::number::counted;
use rug::Integer;
use serde_json::Value;

const NAMES: [&str; 4] = ["k", "x", "y", "z"];
/// Stands for what a reader has cut out.
const CUT: &str = " … ";

/// What a list gives as a solution, true or not.
pub struct Listed {
    k: Integer,
    cubed: [Integer; 3],
}

#[derive(Default)]
pub struct ListReader {
    table: table::Columns,
    equations: equations::Equations,
    values: values::Values,
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ListError {
    #[error(transparent)]
    Integer(#[from] IntegerError),
    #[error("expected k, x, y and z, and found {}", counted(*.0 as u64, "field"))]
    FewFields(usize),
    #[error(
        "expected k, x, y and z, and found {0} fields. If there are other columns, name them all in a header"
    )]
    ManyFields(usize),
    #[error("the column {0} is empty or missing")]
    EmptyColumn(&'static str),
    #[error("the header names x, y and z, but no column k or n")]
    NoColumnK,
    #[error("the header names {0} twice: put each solution on a row of its own")]
    RepeatedColumn(&'static str),
    #[error("no integer is given for {0}")]
    Missing(&'static str),
    #[error("the cubes are not set equal to a k")]
    NoK,
    #[error("expected three cubes on one line, and found {0}")]
    Cubes(usize),
    #[error("the equation has more in it than k = x^3 + y^3 + z^3")]
    OtherTerms,
    #[error("the equation has no cubes: if the exponents were lost in copying, write each as ^3")]
    NoExponents,
    #[error("some characters are not UTF-8, perhaps ³ or −: save the file as UTF-8")]
    Encoding,
    #[error("these numbers may be a solution, but not in a form that can be read. If not, put # before them")]
    Unclear,
    #[error("the JSON is cut short")]
    CutShort,
    #[error("it is longer than {LONGEST_LINE} bytes")]
    TooLong,
}

impl Listed {
    pub fn parse(fields: [&str; 4]) -> Result<Self, ListError> {
        let [k, x, y, z] = std::array::from_fn(|at| match fields[at].trim() {
            "" => Err(ListError::Missing(NAMES[at])),
            field => Ok(integer::parse(field)?),
        });
        Ok(Self { k: k?, cubed: [x?, y?, z?] })
    }

    /// Why it is false, if it is.
    pub fn falsehood(&self) -> Option<String> {
        let sum = Solution::sum_of_cubes(&self.cubed);
        if sum == self.k {
            return None;
        }
        let [x, y, z] = self.cubed.clone();
        let k_is_last = Solution::sum_of_cubes(&[self.k.clone(), x, y]) == z;
        // Spreadsheets keep fifteen digits, and turn the rest into zeros.
        let looks_cut = self.cubed.iter().any(|n| {
            n.as_abs()
                .to_string()
                .get(15..)
                .is_some_and(|rest| !rest.is_empty() && rest.bytes().all(|b| b == b'0'))
        });
        let hint = if k_is_last {
            " (it is true if k is the last number: put k first, or name the columns in a header)"
        } else if looks_cut {
            " (a number ends in zeros after 15 digits: a spreadsheet may have rounded it)"
        } else {
            ""
        };
        Some(format!("the cubes add up to {sum}, not {}{hint}", self.k))
    }
}

impl ListReader {
    /// No rows for a title, a header, a comment or an empty row.
    pub fn read(&mut self, line: &str) -> Result<Vec<Listed>, ListError> {
        let line = line.trim_start_matches('\u{feff}').trim_end_matches([' ', '\r']);
        if line.len() > LONGEST_LINE {
            // A hunt's summary holds the tables of all its stages.
            let is_summary = line.starts_with(r#"{"type":"summary","#) && !line.contains(r#""x""#);
            return if is_summary { Ok(Vec::new()) } else { Err(ListError::TooLong) };
        }
        if line.trim_start().starts_with("{\"") {
            match serde_json::from_str(line) {
                Ok(object) => return self.read_json(&object, &markup::plain(line)),
                // Unless it is an object that goes on below.
                Err(error) if error.is_eof() && !line.ends_with([',', '[', '{']) => {
                    return Err(ListError::CutShort);
                }
                Err(_) => {}
            }
        }
        let (text, comment) = markup::split_comment(line);
        let text = markup::plain(text);
        if self.table.take_header(if text.trim().is_empty() { comment } else { &text })? {
            return Ok(Vec::new());
        }
        self.read_text(&text)
    }

    /// What values on several lines amount to, at the end of the file.
    pub fn finish(mut self) -> Result<Vec<Listed>, ListError> {
        self.values.close().map(Vec::from_iter)
    }

    /// Whether the line has a comment that would be read as a solution without its mark.
    pub fn hides_a_row(line: &str) -> bool {
        let comment = || markup::plain(markup::split_comment(line).1);
        line.len() <= LONGEST_LINE && Self::default().read_text(&comment()).is_ok_and(|rows| !rows.is_empty())
    }

    /// The numbers are read from the text, since a `Value` rounds long ones.
    fn read_json(&mut self, object: &Value, text: &str) -> Result<Vec<Listed>, ListError> {
        match (object["type"].as_str(), object.get("x")) {
            (Some("summary"), None) => Ok(Vec::new()),
            (Some("family"), Some(Value::String(x))) if x.contains('t') => Ok(Vec::new()),
            // Its other fields may hold anything.
            (_, Some(_)) => self.values.named_only(text),
            (Some("solution"), None) => Err(ListError::Missing("x")),
            (_, None) => self.read_text(text),
        }
    }

    fn read_text(&mut self, text: &str) -> Result<Vec<Listed>, ListError> {
        let has_content = |text: &str| text.chars().any(char::is_alphanumeric);
        if !has_content(text) && !text.contains('}') {
            return Ok(Vec::new());
        }
        let (mut rows, rest) = self.equations.cut(text)?;
        let as_table = match self.table.row(text) {
            Ok(row) => return Ok([row].into_iter().chain(rows).collect()),
            Err(cause) => cause,
        };
        if prose::is_zcubes_log(&rest) {
            let lacks_solution = text.starts_with("SOLUTION") && rows.is_empty();
            return if lacks_solution { Err(ListError::Cubes(0)) } else { Ok(rows) };
        }
        let (more, rest) = self.values.cut(&rest)?;
        rows.extend(more);
        let is_untouched = rest == text;
        // A value that is in no row yet may belong with numbers that could not be read.
        let rest = if rows.is_empty() { text } else { &rest };
        if is_untouched && has_content(text) && self.table.claims(text) {
            return Err(as_table);
        }
        let is_prose = !is_untouched || !has_content(text) || prose::has_words(text);
        if is_prose && !prose::looks_like_solution(rest) {
            Ok(rows)
        } else if rest.contains('\u{fffd}') {
            Err(ListError::Encoding)
        } else if prose::lost_its_exponents(rest) {
            Err(ListError::NoExponents)
        } else if is_untouched && prose::may_be_row(text) {
            Err(as_table)
        } else {
            Err(ListError::Unclear)
        }
    }
}
