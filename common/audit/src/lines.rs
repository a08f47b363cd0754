//! Lines of text, with any of the three line endings.

use cubes_common::files::decoded;
use std::io::{self, BufRead, BufReader, Read};

pub(crate) const LONGEST_LINE: usize = 1 << 16;
/// For a line of JSON, or a comment. A hunt's summary and a ledger's header hold whole tables.
const LONGEST_RECORD: usize = 1 << 24;

/// Takes a file in UTF-8 or UTF-16. Bytes that are not valid text become U+FFFD, which does no harm in a title
/// or a comment.
pub fn lines(input: impl Read) -> impl Iterator<Item = io::Result<String>> {
    let (mut input, mut after_return) = (BufReader::new(decoded(input)), false);
    std::iter::from_fn(move || next_line(&mut input, &mut after_return).transpose())
}

fn next_line(input: &mut impl BufRead, after_return: &mut bool) -> io::Result<Option<String>> {
    let mut line = Vec::new();
    loop {
        let ahead = input.fill_buf()?;
        let is_rest_of_ending = std::mem::take(after_return) && ahead.first() == Some(&b'\n');
        if is_rest_of_ending {
            input.consume(1);
            continue;
        }
        let length = memchr::memchr3(b'\n', b'\r', 0, ahead).unwrap_or(ahead.len());
        let ending = ahead.get(length).copied();
        line.extend_from_slice(&ahead[..length]);
        input.consume(length + usize::from(ending.is_some()));
        let is_record = || matches!(line[..LONGEST_LINE].trim_ascii_start().first(), Some(b'{' | b'#'));
        let longest = if line.len() > LONGEST_LINE && is_record() { LONGEST_RECORD } else { LONGEST_LINE };
        *after_return = ending == Some(b'\r');
        match ending {
            Some(0) => {
                return Err(io::Error::other("this is not a text file: from a spreadsheet, save as CSV"));
            }
            _ if line.len() > longest => {
                return Err(io::Error::other(format!("it is longer than {longest} bytes")));
            }
            None if length > 0 => {}
            None if line.is_empty() => return Ok(None),
            _ => return Ok(Some(String::from_utf8_lossy(&line).into_owned())),
        }
    }
}
