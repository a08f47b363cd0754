//! Files that are never seen half written, that have one writer at a time, and that are read however they were saved.

mod ownership;
mod process;
mod replacement;
mod text;

pub use ownership::{Ownership, OwnershipError};
pub use process::Process;
pub use replacement::{Draft, Replacement};
pub use text::decoded;

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use tempfile::NamedTempFile;

const DRAFT_PREFIX: &str = ".cubes-";

/// Replaces `path` with `contents`, readable by its owner alone.
///
/// After a crash or a power cut, the file holds either the old contents or the new.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    put_in_place(draft_in(folder_of(path), contents)?, path)
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn draft_in(folder: &Path, contents: &[u8]) -> io::Result<NamedTempFile> {
    let mut draft = tempfile::Builder::new().prefix(DRAFT_PREFIX).tempfile_in(folder)?;
    draft.write_all(contents)?;
    draft.as_file().sync_all()?;
    Ok(draft)
}

fn put_in_place(draft: NamedTempFile, path: &Path) -> io::Result<()> {
    draft.persist(path)?;
    File::open(folder_of(path))?.sync_all()
}
