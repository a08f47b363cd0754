//! Finds k, x, y and z in a line: of a table with or without a header, or of one of our own exports.
//!
//! A line is passed over only if it is plainly not a row. Anything doubtful is an error.

use super::integer::{self, IntegerError};
use rug::Integer;
use serde_json::Value;

const NAMES: [&str; 4] = ["k", "x", "y", "z"];
/// In order of preference. A space stands for any run of white space.
const SEPARATORS: [char; 5] = ['\t', ';', '|', ',', ' '];

/// What a spreadsheet puts in a cell in place of a number. These are not comments.
const CELL_ERRORS: [&str; 7] = ["#N/A", "#DIV/0", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];

pub struct Row {
    pub k: Integer,
    pub cubed: [Integer; 3],
}

#[derive(Default)]
pub struct RowReader {
    header: Option<Header>,
    past_title: bool,
}

struct Header {
    separator: char,
    /// Where k, x, y and z stand.
    columns: [usize; 4],
}

#[derive(Debug, thiserror::Error)]
pub enum RowError {
    #[error(transparent)]
    Integer(#[from] IntegerError),
    #[error(
        "expected k, x, y and z, and found {0} fields. If there are other columns, name them all in a header"
    )]
    Fields(usize),
    #[error("the column {0} is empty or missing")]
    Missing(&'static str),
    #[error("not a solution in JSON: {0}")]
    Json(#[from] serde_json::Error),
}

impl Row {
    pub fn parse(fields: [&str; 4]) -> Result<Self, RowError> {
        let [k, x, y, z] = std::array::from_fn(|at| match fields[at].trim() {
            "" => Err(RowError::Missing(NAMES[at])),
            field => Ok(integer::parse(field)?),
        });
        Ok(Self { k: k?, cubed: [x?, y?, z?] })
    }
}

impl RowReader {
    /// `None` for a title, a header, a comment or an empty row.
    pub fn read(&mut self, line: &str) -> Result<Option<Row>, RowError> {
        let line = line.trim_start_matches('\u{feff}');
        if line.trim_start().starts_with('{') {
            return from_json(line);
        }
        if let Some(header) = Header::find(line.trim_start_matches('#')) {
            (self.header, self.past_title) = (Some(header), true);
            return Ok(None);
        }
        let line = without_comment(line);
        let is_markup =
            ["%", "\\begin", "\\end", "sep="].iter().any(|start| line.trim_start().starts_with(start));
        if is_markup || !line.chars().any(char::is_alphanumeric) {
            return Ok(None);
        }
        match from_equation(line).unwrap_or_else(|| self.split_row(line)) {
            Err(_) if !self.past_title && is_title(line) => Ok(None),
            row => {
                self.past_title = true;
                row.map(Some)
            }
        }
    }

    fn split_row(&self, line: &str) -> Result<Row, RowError> {
        if let Some(Header { separator, columns }) = &self.header {
            let fields = split(line, *separator);
            return Row::parse(columns.map(|column| fields.get(column).map_or("", String::as_str)));
        }
        let mut error = RowError::Fields(1);
        for separator in SEPARATORS {
            let fields: Vec<String> =
                split(line, separator).into_iter().filter(|field| !field.is_empty()).collect();
            match (&fields[..], &error) {
                ([k, x, y, z], _) => match Row::parse([k, x, y, z].map(String::as_str)) {
                    Ok(row) => return Ok(row),
                    Err(cause) if matches!(error, RowError::Fields(_)) => error = cause,
                    Err(_) => {}
                },
                (_, RowError::Fields(1)) => error = RowError::Fields(fields.len()),
                _ => {}
            }
        }
        Err(error)
    }
}

impl Header {
    fn find(line: &str) -> Option<Self> {
        SEPARATORS.into_iter().find_map(|separator| {
            let fields = split(line, separator);
            let [k, x, y, z] =
                NAMES.map(|name| fields.iter().position(|field| field.eq_ignore_ascii_case(name)));
            // In "rows of k x y z" the names are words of a sentence.
            let is_prose =
                separator == ' ' && fields.iter().any(|field| field.len() > 1 && field != "primitive");
            Some(Self { separator, columns: [k?, x?, y?, z?] }).filter(|_| !is_prose)
        })
    }
}

fn without_comment(line: &str) -> &str {
    let starts_a_word =
        |&at: &usize| line[..at].chars().next_back().is_none_or(|c| c.is_whitespace() || at == 1 && c == '"');
    let is_cell_error = |at: usize| CELL_ERRORS.iter().any(|error| line[at..].starts_with(error));
    let marks = line.match_indices('#').filter(|&(at, _)| !is_cell_error(at)).chain(line.match_indices("//"));
    &line[..marks.map(|(at, _)| at).filter(starts_a_word).min().unwrap_or(line.len())]
}

/// Splits outside double quotes, and trims each field.
fn split(line: &str, separator: char) -> Vec<String> {
    let mut quoted = false;
    let fields = line.split(|c: char| {
        quoted ^= c == '"';
        !quoted && if separator == ' ' { c.is_ascii_whitespace() } else { c == separator }
    });
    let fields = fields.map(|field| field.trim().trim_matches('"').trim().to_owned());
    fields.filter(|field| separator != ' ' || !field.is_empty()).collect()
}

/// Words, with too few numbers among them to be a mistyped row.
fn is_title(line: &str) -> bool {
    let words =
        || line.split(|c: char| c.is_whitespace() || SEPARATORS.contains(&c)).filter(|word| !word.is_empty());
    let numbers =
        words().filter(|word| !matches!(integer::parse(word), Err(IntegerError::Malformed(_)))).count();
    let has_word = words().any(|word| word.chars().filter(|c| c.is_alphabetic()).count() >= 3);
    has_word && (numbers < 3 || numbers * 2 < words().count())
}

/// `30 = 2220422932³ + (−2218888517)³ + (−283059965)³`, as text or in LaTeX.
fn from_equation(line: &str) -> Option<Result<Row, RowError>> {
    let line = line.replace("^{3}", "³").replace("^3", "³").replace(['&', '\\', '$'], "");
    let (left, right) = line.split_once('=')?;
    let (k, sum) = if left.contains('³') { (right, left) } else { (left, right) };
    let terms = sum
        .trim()
        .strip_suffix('³')?
        .split('³')
        .map(|term| term.trim().trim_start_matches('+').replace(' ', ""));
    // Here brackets only group.
    let terms: Vec<String> = terms.map(|term| term.replace(['(', ')'], "")).collect();
    let [x, y, z] = &terms[..] else { return None };
    Some(Row::parse([k, x, y, z]))
}

/// A family, and lines of another `type` that have no x, such as a summary, are passed over.
fn from_json(line: &str) -> Result<Option<Row>, RowError> {
    let object: Value = serde_json::from_str(line)?;
    if object["type"] == "family"
        || object["type"].is_string() && object["type"] != "solution" && object["x"].is_null()
    {
        return Ok(None);
    }
    let fields = NAMES.map(|name| match &object[name] {
        Value::String(text) => text.clone(),
        Value::Null => String::new(),
        other => other.to_string(),
    });
    Row::parse(fields.each_ref().map(String::as_str)).map(Some)
}
