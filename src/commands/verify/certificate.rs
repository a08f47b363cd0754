//! Tells a certificate from a list of solutions, and verifies it.

use super::bundle::Bundle;
use super::lines::lines;
use super::report::{print_checks, print_claim, print_faults};
use crate::bad_input;
use crate::output::say;
use anyhow::bail;
use cubes_coordinator::{Certificate, CertificateError, Effort};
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
pub fn recognise(input: impl Read) -> anyhow::Result<Contents<impl Read>> {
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
                json.end()
                    .map_err(|error| bad_input(format!("there is more after the certificate: {error}")))?;
                return Ok(Contents::Certificate(object));
            }
            Err(error) if String::from_utf8_lossy(&recorded.copy).contains("\"passed\":") => {
                return Err(bad_input(format!("the certificate is not whole JSON: {error}")));
            }
            _ => {}
        }
    }
    Ok(Contents::List(Cursor::new(recorded.copy).chain(recorded.input)))
}

pub fn verify(json: Value, ledger: Option<impl Read>, effort: Effort) -> anyhow::Result<()> {
    match Bundle::read(&json)? {
        Some(bundle) => bundle.verify(ledger.map(lines), effort),
        None => verify_one(json, ledger.map(lines), effort).map(drop),
    }
}

/// Returns whether its claim is for the whole of its region.
pub fn verify_one(
    json: Value,
    ledger: Option<impl Iterator<Item = io::Result<String>>>,
    effort: Effort,
) -> anyhow::Result<bool> {
    let has_ledger = ledger.is_some();
    let again = match Certificate::read(json).and_then(|given| given.verify(ledger, effort)) {
        Err(error @ (CertificateError::Newer(_) | CertificateError::Ledger(_))) => {
            return Err(bad_input(error));
        }
        again => again?,
    };
    if !again.passed {
        print_faults(&again.faults)?;
        bail!("the certificate does not hold");
    }
    if has_ledger {
        say!("The certificate and its ledger pass:")?;
        print_checks(&again, "interval")?;
    } else {
        say!("The certificate passes, as far as its totals show. Add --ledger FILE to check each interval:")?;
        print_checks(&again, "joined interval")?;
    }
    print_claim(&again)?;
    Ok(again.complete)
}
