//! Replacing a file that a user named, so that several can be written first and then put in place together.

use super::{DRAFT_PREFIX, folder_of};
use std::fs::{File, OpenOptions, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// A file that is to be written. Until then it stays as it is.
pub struct Replacement {
    /// Through any link, so that the file is replaced and not the link.
    path: PathBuf,
    /// A pipe or a device cannot be replaced, and is simply written to.
    is_stream: bool,
}

/// The whole of the new file, on the disk. Dropping it leaves the old one.
pub struct Draft(Option<(NamedTempFile, PathBuf)>);

impl Replacement {
    /// Fails now if the file could not be written later.
    pub fn of(path: &Path) -> io::Result<Self> {
        let is_stream = path.exists() && !path.is_file() && !path.is_dir();
        let real = match path.canonicalize() {
            _ if is_stream => path.to_owned(),
            Ok(real) => OpenOptions::new().append(true).open(&real).map(|_| real)?,
            Err(absent) => folder_of(path).canonicalize()?.join(path.file_name().ok_or(absent)?),
        };
        let replacement = Self { path: real, is_stream };
        replacement.scratch().map(|_| replacement)
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        self.path == other.path
    }

    /// A file with no name, which not even a kill leaves behind. It is on the same disk, which must have room.
    pub fn scratch(&self) -> io::Result<File> {
        if self.is_stream { tempfile::tempfile() } else { tempfile::tempfile_in(folder_of(&self.path)) }
    }

    pub fn draft(&self, write: impl FnOnce(&File) -> io::Result<()>) -> io::Result<Draft> {
        if self.is_stream {
            return write(&File::create(&self.path)?).map(|()| Draft(None));
        }
        let mut builder = tempfile::Builder::new();
        // The umask applies to a new file, and an old one keeps its mode.
        builder.prefix(DRAFT_PREFIX).permissions(Permissions::from_mode(0o666));
        let draft = builder.tempfile_in(folder_of(&self.path))?;
        if let Ok(old) = self.path.metadata() {
            draft.as_file().set_permissions(old.permissions())?;
        }
        write(draft.as_file()).and_then(|()| draft.as_file().sync_all())?;
        Ok(Draft(Some((draft, self.path.clone()))))
    }
}

impl Draft {
    /// One rename for each, with no waiting for the disk until the last.
    pub fn put_all_in_place(drafts: Vec<Self>) -> io::Result<()> {
        let mut paths = Vec::new();
        for (draft, path) in drafts.into_iter().filter_map(|draft| draft.0) {
            draft.persist(&path)?;
            paths.push(path);
        }
        paths.iter().try_for_each(|path| File::open(folder_of(path))?.sync_all())
    }
}
