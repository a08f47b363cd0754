//! A map as text, and on a disk. Lines are only ever added, at the end, and comments stay as they are.

use crate::{Line, Map, MapError};
use cubes_common::files::{Ownership, OwnershipError, decoded};
use cubes_common::limits;
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};
use std::{fmt, str::FromStr};

const HEADING: &str = "# A map of searched ground for x^3 + y^3 + z^3 = k. `cubes map show` reads it.\n\
                       # Lines may come in any order. To merge two maps, keep the lines of both.\n";
/// What git puts around a conflict. Both sides of one are right.
const MARKERS: [&str; 4] = ["<<<<<<<", "|||||||", "=======", ">>>>>>>"];
/// The wait for another process that is adding to the same map.
const PATIENCE: Duration = Duration::from_secs(120);

/// A map that this process alone may add to.
pub struct MapFile {
    pub map: Map,
    text: String,
    path: PathBuf,
    ownership: Ownership,
}

impl Map {
    pub fn read(path: &Path) -> Result<Self, MapError> {
        text_of(path)?.parse()
    }
}

impl MapFile {
    /// A file that is not there is an empty map, and is made by [`Self::write_with`].
    pub fn open(path: &Path) -> Result<Self, MapError> {
        if path.exists() && !path.is_file() {
            return Err(io::Error::other("it is not a regular file").into());
        }
        // Through any link, so that the file is replaced and not the link.
        let (path, started) = (path.canonicalize().unwrap_or_else(|_| path.to_owned()), Instant::now());
        let ownership = loop {
            match Ownership::take(&path.with_added_extension("owner"), |_, _| ()) {
                Err(OwnershipError::Taken(_)) if started.elapsed() < PATIENCE => {
                    std::thread::sleep(Duration::from_millis(100));
                }
                taken => break taken.map_err(io::Error::other)?,
            }
        };
        let text = if path.exists() { text_of(&path)? } else { HEADING.into() };
        Ok(Self { map: text.parse()?, text, path, ownership })
    }

    /// Writes the map with those of the lines that it lacks, and returns their number.
    pub fn write_with(self, lines: &[Line]) -> io::Result<usize> {
        let mut known = HashSet::<String>::from_iter(self.map.lines().map(Line::to_string));
        let new = Vec::from_iter(lines.iter().map(Line::to_string).filter(|line| known.insert(line.clone())));
        if new.is_empty() && self.path.exists() {
            return Ok(0);
        }
        let ending = if self.text.contains("\r\n") { "\r\n" } else { "\n" };
        let kept = split(&self.text).filter(|line| !is_marker(line));
        let text =
            String::from_iter(kept.chain(new.iter().map(String::as_str)).flat_map(|line| [line, ending]));
        if text.len() > limits::MAP_BYTES {
            return Err(too_large());
        }
        self.ownership.write(&self.path, text.as_bytes()).map(|()| new.len())
    }
}

fn text_of(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    decoded(File::open(path)?).take(limits::MAP_BYTES as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limits::MAP_BYTES {
        return Err(too_large());
    }
    String::from_utf8(bytes).map_err(|_| io::Error::other("it is not text in UTF-8"))
}

fn too_large() -> io::Error {
    io::Error::other(format!("a map has at most {} MB", limits::MAP_BYTES >> 20))
}

/// With any kind of line ending.
fn split(text: &str) -> impl Iterator<Item = &str> {
    text.lines().flat_map(|line| line.strip_suffix('\r').unwrap_or(line).split('\r'))
}

fn is_marker(line: &str) -> bool {
    MARKERS.iter().any(|marker| line.starts_with(marker))
}

impl FromStr for Map {
    type Err = MapError;

    fn from_str(text: &str) -> Result<Self, MapError> {
        let mut map = Self::default();
        // Files that were joined may each have brought a byte-order mark.
        for (number, line) in (1..).zip(split(text).map(|line| line.trim_start_matches('\u{feff}').trim())) {
            if !(line.is_empty() || line.starts_with('#') || is_marker(line)) {
                map.extend([line.parse().map_err(|cause| MapError::Line { number, cause })?]);
            }
        }
        Ok(map)
    }
}

impl fmt::Display for Map {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.lines().try_for_each(|line| writeln!(f, "{line}"))
    }
}
