//! Lines of text from a file in UTF-8 or UTF-16, with any of the three line endings.

use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, BufRead, BufReader, Read};

const LONGEST_LINE: usize = 1 << 16;

/// Bytes that are not valid text become U+FFFD. They do no harm in a title or a comment.
pub fn lines(input: impl Read) -> impl Iterator<Item = io::Result<String>> {
    let mut input = BufReader::new(input);
    // The decoder goes by the byte-order mark, so supply one where UTF-16 came without.
    let mark: &[u8] = match input.fill_buf() {
        Ok([1..=255, 0, ..]) => &[0xff, 0xfe],
        Ok([0, 1..=255, ..]) => &[0xfe, 0xff],
        _ => &[],
    };
    let decoded = DecodeReaderBytesBuilder::new().strip_bom(true).build(mark.chain(input));
    let (mut bytes, mut after_return) = (BufReader::new(decoded).bytes(), false);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        loop {
            let byte = match bytes.next() {
                Some(Ok(byte)) => byte,
                Some(Err(error)) => return Some(Err(error)),
                None if line.is_empty() => return None,
                None => break,
            };
            match (byte, std::mem::replace(&mut after_return, byte == b'\r')) {
                (b'\n', true) => {}
                (b'\n' | b'\r', _) => break,
                (0, _) => {
                    return Some(Err(io::Error::other(
                        "this is not a text file: from a spreadsheet, save as CSV",
                    )));
                }
                _ if line.len() == LONGEST_LINE => {
                    return Some(Err(io::Error::other(format!("it is longer than {LONGEST_LINE} bytes"))));
                }
                _ => line.push(byte),
            }
        }
        Some(Ok(String::from_utf8_lossy(&line).into_owned()))
    })
}
