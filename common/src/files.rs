//! Files that are never seen half written.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;

/// Replaces `path` with `contents`, readable by its owner alone.
///
/// After a crash or a power cut, the file holds either the old contents or the new.
pub fn write_atomically(path: &Path, contents: &[u8]) -> io::Result<()> {
    let folder = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut draft = tempfile::Builder::new().prefix(".cubes-").tempfile_in(folder)?;
    draft.write_all(contents)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    File::open(folder)?.sync_all()
}
