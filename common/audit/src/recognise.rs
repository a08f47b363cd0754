//! Tells certificates from a list of solutions, and reads them.

use crate::Certificate;
use crate::json::Bounded;
use crate::ledger::ANY_OPENING;
use cubes_common::files::decoded;
use cubes_common::limits;
use serde::de::DeserializeSeed;
use serde_json::{Deserializer, Value};
use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};

/// The bytes of all the certificates in a file.
const MOST_BYTES: u64 = 1 << 27;
/// So many bytes decide what a file is. Even with its fields sorted, a certificate shows itself by then.
const HEAD_BYTES: usize = 2 * limits::TABLE_BYTES;
/// A certificate is looked for after each of the first so many.
const MOST_FENCES: usize = 100;
/// An object that is cut short is taken for a certificate if it has one of these.
const FIELDS: [&str; 4] = ["\"passed\"", "\"faults\"", "\"claim\"", "\"bundle_version\""];

pub enum Contents<R> {
    /// One certificate or bundle, or the certificates that `campaign audit --json` prints.
    Certificates(Vec<Value>),
    /// The whole input, as if nothing had been read.
    List(R),
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecognitionError {
    #[error("{0}")]
    Unreadable(#[from] io::Error),
    #[error("{0}")]
    StandIn(&'static str),
    #[error("it is a ledger: name its certificate, and give this with --ledger")]
    Ledger,
    #[error("there is more after the certificate")]
    More,
    #[error("the certificate is not whole JSON: {0}")]
    Broken(serde_json::Error),
    #[error("the certificate cannot be read: {0}")]
    Unfit(serde_json::Error),
    #[error("the certificate is longer than {MOST_BYTES} bytes")]
    TooLong,
}

/// Why a file that starts with this line holds nothing of what its name promises.
pub(crate) fn stand_in(start: &str) -> Option<&'static str> {
    let starts = |mark: &str| {
        start.trim_start().get(..mark.len()).is_some_and(|start| start.eq_ignore_ascii_case(mark))
    };
    if starts("version https://git-lfs.github.com/") {
        Some("it is only a pointer of Git LFS: get the file itself with `git lfs pull`")
    } else {
        starts("<!doctype html").then_some("it is a web page: download the raw file")
    }
}

/// Whether a line opens or closes a block of code in Markdown.
pub(crate) fn is_fence(line: &str) -> bool {
    ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence))
}

pub fn recognise(input: impl Read) -> Result<Contents<impl Read>, RecognitionError> {
    let (mut text, mut head) = (decoded(input), Vec::new());
    text.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head)?;
    let Some((start, is_fenced)) = opening(&head) else {
        let first_line = head.trim_ascii_start().split(|&byte| byte == b'\n').next().unwrap_or_default();
        let first_line = String::from_utf8_lossy(first_line).into_owned();
        return match stand_in(&first_line) {
            _ if first_line.starts_with(ANY_OPENING) => Err(RecognitionError::Ledger),
            // A web page may well list solutions.
            Some(cause) if !first_line.starts_with('<') => Err(RecognitionError::StandIn(cause)),
            _ => Ok(Contents::List(Cursor::new(head).chain(text))),
        };
    };
    let mut text = head[start..].chain(text).take(MOST_BYTES);
    let read = certificates(&mut text, is_fenced);
    if text.limit() == 0 { Err(RecognitionError::TooLong) } else { read.map(Contents::Certificates) }
}

/// Where a certificate starts, and whether that is in a fence. Unless it is, only comments come before it.
fn opening(head: &[u8]) -> Option<(usize, bool)> {
    let (mut at, mut starts) = (0, vec![(0, false)]);
    for line in head.split_inclusive(|&byte| byte == b'\n' || byte == b'\r') {
        let is_preamble =
            starts[0].0 == at && matches!(line.trim_ascii(), [] | [b'#', ..] | [b'/', b'/', ..]);
        at += line.len();
        if is_preamble {
            starts[0].0 = at;
        } else if is_fence(&String::from_utf8_lossy(line)) && starts.len() <= MOST_FENCES {
            starts.push((at, true));
        }
    }
    let is_certificate =
        |text: &[u8]| match Bounded(&Cell::new(0)).deserialize(&mut Deserializer::from_slice(text)) {
            Ok(object) => Certificate::resembles(&object),
            Err(_) => FIELDS.iter().any(|field| memchr::memmem::find(text, field.as_bytes()).is_some()),
        };
    starts
        .into_iter()
        .find(|&(at, _)| head[at..].trim_ascii_start().starts_with(b"{") && is_certificate(&head[at..]))
}

fn certificates(text: &mut dyn Read, is_fenced: bool) -> Result<Vec<Value>, RecognitionError> {
    let (mut text, mut objects, values) = (BufReader::new(text), Vec::new(), Cell::new(0));
    loop {
        let ahead = text.fill_buf()?;
        match ahead.first() {
            Some(byte) if byte.is_ascii_whitespace() => {
                let blanks = ahead.len() - ahead.trim_ascii_start().len();
                text.consume(blanks);
            }
            Some(b'{') => match Bounded(&values).deserialize(&mut Deserializer::from_reader(&mut text)) {
                Ok(object) if Certificate::resembles(&object) => objects.push(object),
                Ok(_) => return Err(RecognitionError::More),
                Err(error) if error.is_io() => return Err(io::Error::from(error).into()),
                Err(error) if error.is_data() => return Err(RecognitionError::Unfit(error)),
                Err(error) => return Err(RecognitionError::Broken(error)),
            },
            Some(b'`' | b'~') if is_fenced => return only_prose_follows(text).map(|()| objects),
            None => return Ok(objects),
            Some(_) => return Err(RecognitionError::More),
        }
    }
}

/// A reader would take a certificate in a later fence for checked.
fn only_prose_follows(text: impl Read) -> Result<(), RecognitionError> {
    let mut rest = Vec::new();
    text.take(HEAD_BYTES as u64).read_to_end(&mut rest)?;
    if rest.len() < HEAD_BYTES && opening(&rest).is_none() { Ok(()) } else { Err(RecognitionError::More) }
}
