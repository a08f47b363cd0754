//! Text as editors and shells save it.

use encoding_rs_io::DecodeReaderBytesBuilder;
use std::io::{self, Cursor, Read};

/// Repeats an error that came before anyone could be told of it.
struct Failed(Option<io::Error>);

/// Turns UTF-16 into UTF-8, and drops a byte-order mark. Any other bytes pass as they are.
pub fn decoded(mut input: impl Read) -> impl Read {
    let mut start = Vec::new();
    let failed = Failed(input.by_ref().take(2).read_to_end(&mut start).err());
    // The decoder goes by the mark, so supply one where UTF-16 came without.
    let mark: &[u8] = match start[..] {
        [1..=255, 0] => &[0xff, 0xfe],
        [0, 1..=255] => &[0xfe, 0xff],
        _ => &[],
    };
    let whole = failed.chain(mark).chain(Cursor::new(start)).chain(input);
    DecodeReaderBytesBuilder::new().strip_bom(true).utf8_passthru(true).build(whole)
}

impl Read for Failed {
    fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
        self.0.take().map_or(Ok(0), Err)
    }
}
