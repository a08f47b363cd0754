//! Tells a certificate from a list of solutions.

use crate::Certificate;
use encoding_rs_io::DecodeReaderBytesBuilder;
use serde::Deserialize;
use serde_json::Value;
use std::io::{self, BufReader, Cursor, Read};

/// Bounds on what is held in memory, since the input may never end. A solution takes about a hundred bytes.
const LONGEST_CERTIFICATE: u64 = 1 << 28;
const BLANKS_BEFORE: usize = 1 << 12;

pub enum Contents<R> {
    Certificate(Value),
    /// The whole input, as if nothing had been read.
    List(R),
}

/// The input is meant as a certificate, and is not one JSON object.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum RecognitionError {
    #[error("there is more after the certificate: {0}")]
    More(serde_json::Error),
    #[error("the certificate is not whole JSON: {0}")]
    Broken(serde_json::Error),
}

/// Keeps a copy of what is read, since a pipe cannot be wound back.
struct Recorded<R> {
    input: R,
    copy: Vec<u8>,
}

impl<R: Read> Read for Recorded<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&length| self.copy.extend(&buffer[..length]))
    }
}

/// Reads no further than the first JSON object, if the input starts with one.
pub fn recognise(input: impl Read) -> Result<Contents<impl Read>, RecognitionError> {
    let mut recorded = Recorded { input, copy: Vec::new() };
    let decoded = DecodeReaderBytesBuilder::new().strip_bom(true).build(&mut recorded);
    let mut text = BufReader::new(decoded.take(LONGEST_CERTIFICATE));
    let first = text
        .by_ref()
        .bytes()
        .take(BLANKS_BEFORE)
        .map_while(Result::ok)
        .find(|byte| !byte.is_ascii_whitespace());
    if first == Some(b'{') {
        let mut json = serde_json::Deserializer::from_reader(b"{".chain(text));
        match Value::deserialize(&mut json) {
            Ok(object) if Certificate::resembles(&object) => {
                json.end().map_err(RecognitionError::More)?;
                return Ok(Contents::Certificate(object));
            }
            Err(error) if String::from_utf8_lossy(&recorded.copy).contains("\"passed\":") => {
                return Err(RecognitionError::Broken(error));
            }
            _ => {}
        }
    }
    Ok(Contents::List(Cursor::new(recorded.copy).chain(recorded.input)))
}
