//! Gives one folder new files, in the place where it is: a copy is made beside it, and the two change names.

use super::mirror::{links_in, mirror, names_in, walk};
use anyhow::{Context, bail};
use cubes_common::files::Ownership;
use nix::sys::statvfs::statvfs;
use std::collections::HashMap;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

/// As many as Linux follows.
const MOST_LINKS: usize = 40;

/// Dropping it removes the copy, or after [`Self::finish`] the old files.
pub struct Renewal {
    folder: PathBuf,
    /// Both renames name a path in here, which a successor takes away. So they fail if this process is replaced.
    place: PathBuf,
}

/// The real folder that `path` names. What a predecessor left of a renewal is cleared away first, and one that
/// ended between its two renames has the folder.
pub fn recover(path: &Path, ownership: &Ownership) -> anyhow::Result<PathBuf> {
    let mut folder = std::path::absolute(path)?;
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&folder) else { break };
        // Collecting drops a trailing slash, which would hide the next link.
        folder = parent_of(&folder).join(target).components().collect();
    }
    let is_left_over =
        |name: &OsString| name.as_encoded_bytes().starts_with(prefix(&folder).as_encoded_bytes());
    for name in names_in(parent_of(&folder)).unwrap_or_default().into_iter().filter(is_left_over) {
        let left = Renewal::begin(&folder)?;
        ownership.confirm()?;
        fs::rename(parent_of(&folder).join(name), &left.place)?;
        left.undo()?;
    }
    if path.is_symlink() && !folder.exists() {
        bail!("{} is a link to {}, which is not there", path.display(), folder.display());
    }
    Ok(folder.canonicalize().unwrap_or(folder))
}

/// The bytes in some folders. It fails if their disks lack the room to hold them twice, or one cannot be renewed.
pub fn check_room(folders: &[PathBuf]) -> anyhow::Result<u64> {
    let mut needed = HashMap::<u64, u64>::new();
    for folder in folders {
        let (parent, disk) = (parent_of(folder), statvfs(parent_of(folder))?);
        let (block, device) = (disk.fragment_size().clamp(1, 4096), fs::metadata(parent)?.dev());
        let (bytes, mut mount) = (needed.entry(device).or_default(), None);
        let mut visit = |path: &Path, file: &fs::Metadata| {
            *bytes += file.len().next_multiple_of(block);
            if file.is_dir() && file.dev() != device {
                mount.get_or_insert_with(|| path.to_owned());
            }
        };
        visit(folder, &fs::metadata(folder)?);
        walk(folder, &mut visit);
        if let Some(mount) = mount {
            bail!("{} is a mount point: link to a folder inside it instead", mount.display());
        }
        let free = disk.blocks_available().saturating_mul(disk.fragment_size());
        // Some file systems report no size at all.
        if *bytes > free && disk.blocks() > 0 {
            bail!(
                "that needs {} MB in {}, and {} MB are free",
                bytes.div_ceil(1 << 20),
                parent.display(),
                free >> 20
            );
        }
    }
    Ok(needed.values().sum())
}

impl Renewal {
    pub fn begin(folder: &Path) -> anyhow::Result<Self> {
        let place = tempfile::Builder::new().prefix(&prefix(folder)).tempdir_in(parent_of(folder));
        let place = place.with_context(|| format!("cannot write beside {}", folder.display()))?;
        Ok(Self { folder: folder.to_owned(), place: place.keep() })
    }

    pub fn copy(&self) -> PathBuf {
        self.place.join("new")
    }

    /// Returns whether the copy was out of date.
    pub fn update(&self, copied: &mut dyn FnMut(u64)) -> io::Result<bool> {
        mirror(&self.folder, &self.copy(), copied)
    }

    pub fn finish(self) -> io::Result<()> {
        fs::rename(&self.folder, self.place.join("old"))?;
        fs::rename(self.copy(), &self.folder)?;
        File::open(parent_of(&self.folder))?.sync_all()?;
        // NFS may keep open files from being removed, but the links must go: they lead to what is in use.
        links_in(&self.place.join("old")).into_iter().try_for_each(fs::remove_file)
    }

    fn undo(&self) -> io::Result<()> {
        let is_halfway = !self.folder.exists() && self.place.join("old").exists() && self.copy().exists();
        if is_halfway { fs::rename(self.place.join("old"), &self.folder) } else { Ok(()) }
    }
}

impl Drop for Renewal {
    fn drop(&mut self) {
        if self.undo().is_ok() {
            _ = fs::remove_dir_all(&self.place);
        }
    }
}

/// Begins the name of each place in which this folder is renewed.
fn prefix(folder: &Path) -> OsString {
    OsString::from_iter([folder.file_name().unwrap_or_default(), "-moving-".as_ref()])
}

fn parent_of(folder: &Path) -> &Path {
    folder.parent().unwrap_or(folder)
}
