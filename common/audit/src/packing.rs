//! Files in gzip, zstd or xz. One is read by its first bytes, and written by the ending of its name.

use flate2::{read::MultiGzDecoder, write::GzEncoder};
use liblzma::stream::{CONCATENATED, Stream};
use liblzma::{read::XzDecoder, write::XzEncoder};
use std::cell::Cell;
use std::io::{self, Cursor, Read, Write};
use std::path::Path;
use std::rc::Rc;

/// A file may grow to so many bytes, and so many more for each of its own. A ledger grows about threefold, but a
/// bundle whose stages have one table can shrink to nothing.
const MOST_GROWTH: [u64; 2] = [1 << 27, 200];
/// A decoder's window is at most 2 to this power of bytes, which is enough for `xz -9` and `zstd --ultra`.
const WINDOW_BITS: u32 = 27;
/// The usual levels of each program.
const XZ_LEVEL: u32 = 6;
const ZSTD_LEVEL: i32 = 3;

#[derive(Clone, Copy)]
enum Packing {
    Gzip,
    Zstd,
    Xz,
}

/// Counts the bytes that pass.
struct Counted<R> {
    input: R,
    bytes: Rc<Cell<u64>>,
}

struct Unpacking<'a> {
    packing: Packing,
    decoder: Box<dyn Read + 'a>,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
}

impl Packing {
    const ALL: [Self; 3] = [Self::Gzip, Self::Zstd, Self::Xz];
    const LONGEST_MARK: u64 = 6;

    fn names(self) -> [&'static str; 2] {
        match self {
            Self::Gzip => ["gzip", "gz"],
            Self::Zstd => ["zstd", "zst"],
            Self::Xz => ["xz", "xz"],
        }
    }

    fn of_contents(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // The second is a frame that is skipped, with which `pzstd` starts.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            b"\xfd7zXZ\0" => Some(Self::Xz),
            _ => None,
        }
    }

    fn of_name(path: &Path) -> Option<Self> {
        let ending = path.extension()?;
        Self::ALL
            .into_iter()
            .find(|packing| packing.names().iter().any(|name| ending.eq_ignore_ascii_case(name)))
    }
}

/// What a file holds, whether it is compressed or not.
pub fn unpacked<'a>(mut input: impl Read + 'a) -> io::Result<Box<dyn Read + 'a>> {
    let mut start = Vec::new();
    input.by_ref().take(Packing::LONGEST_MARK).read_to_end(&mut start)?;
    let (packing, input) = (Packing::of_contents(&start), Cursor::new(start).chain(input));
    let Some(packing) = packing else { return Ok(Box::new(input)) };
    let packed = Rc::default();
    let input = Counted { input, bytes: Rc::clone(&packed) };
    let decoder: Box<dyn Read> = match packing {
        Packing::Gzip => Box::new(MultiGzDecoder::new(input)),
        Packing::Zstd => {
            let mut decoder = zstd::Decoder::new(input)?;
            decoder.window_log_max(WINDOW_BITS)?;
            Box::new(decoder)
        }
        Packing::Xz => Box::new(XzDecoder::new_stream(
            input,
            Stream::new_stream_decoder(1 << WINDOW_BITS, CONCATENATED)?,
        )),
    };
    Ok(Box::new(Unpacking { packing, decoder, packed, unpacked: 0 }))
}

/// Copies `contents` to `output`, compressed if the name ends in `.gz`, `.zst` or `.xz`.
pub fn pack(mut contents: impl Read, name: &Path, mut output: impl Write) -> io::Result<()> {
    match Packing::of_name(name) {
        None => io::copy(&mut contents, &mut output).map(drop),
        Some(Packing::Gzip) => {
            let mut encoder = GzEncoder::new(output, flate2::Compression::default());
            io::copy(&mut contents, &mut encoder).and_then(|_| encoder.try_finish())
        }
        Some(Packing::Zstd) => {
            let mut encoder = zstd::Encoder::new(output, ZSTD_LEVEL)?;
            encoder.include_checksum(true)?;
            io::copy(&mut contents, &mut encoder).and_then(|_| encoder.do_finish())
        }
        Some(Packing::Xz) => {
            let mut encoder = XzEncoder::new(output, XZ_LEVEL);
            io::copy(&mut contents, &mut encoder).and_then(|_| encoder.try_finish())
        }
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&length| self.bytes.update(|bytes| bytes + length as u64))
    }
}

impl Read for Unpacking<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let ([name, _], [free, times]) = (self.packing.names(), MOST_GROWTH);
        let length = (self.decoder.read(buffer))
            .map_err(|error| io::Error::other(format!("it is in {name}, and cannot be unpacked: {error}")))?;
        self.unpacked += length as u64;
        if self.unpacked > free + times * self.packed.get() {
            return Err(io::Error::other(format!(
                "it is in {name}, and unpacks to more than {times} times its size. If that is meant, unpack it first"
            )));
        }
        Ok(length)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_that_unpacks_without_end_is_refused() {
        let mut frame = Vec::new();
        pack(io::repeat(b'a').take(1 << 22), Path::new("a.zst"), &mut frame).unwrap();
        let copy = |frames| io::copy(&mut unpacked(&frame.repeat(frames)[..]).unwrap(), &mut io::sink());
        assert_eq!(copy(32).unwrap(), 1 << 27);
        assert!(copy(10_000).unwrap_err().to_string().contains("unpacks to more than 200 times"));
    }
}
