//! A durable copy of a folder that may be changing. Links stay links.

use super::takeover::is_of_one_run;
use std::collections::BTreeSet;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, ErrorKind};
use std::os::unix::fs::{MetadataExt, lchown, symlink};
use std::path::{Path, PathBuf};

/// Brings `to` up to date, and returns whether they differed. `copied` hears the size of each file that is written.
pub fn mirror(from: &Path, to: &Path, copied: &mut dyn FnMut(u64)) -> io::Result<bool> {
    let source = match fs::symlink_metadata(from) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Ok(fs::remove_file(to).or_else(|_| fs::remove_dir_all(to)).is_ok());
        }
        source => source?,
    };
    let mut update = || {
        let mut differed = !(to.exists() || to.is_symlink());
        if differed {
            make_like(to, from, &source)?;
        }
        if source.is_dir() {
            for name in names_in(from)?.union(&names_in(to)?).filter(|name| !is_of_one_run(name)) {
                differed |= mirror(&from.join(name), &to.join(name), copied)?;
            }
        } else if source.is_file() && !have_same_bytes(from, to)? {
            copied(fs::copy(from, to)?);
            differed = true;
        }
        if differed && !source.is_symlink() {
            File::open(to)?.sync_all()?;
        }
        io::Result::Ok(differed)
    };
    update().or_else(|error| if from.exists() || from.is_symlink() { Err(error) } else { Ok(true) })
}

/// Visits all that is in a folder or below it, without following links. What vanishes meanwhile is passed over.
pub fn walk(folder: &Path, visit: &mut dyn FnMut(&Path, &fs::Metadata)) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        if let Ok(metadata) = entry.metadata() {
            visit(&entry.path(), &metadata);
            if metadata.is_dir() {
                walk(&entry.path(), visit);
            }
        }
    }
}

pub fn links_in(folder: &Path) -> Vec<PathBuf> {
    let mut links = Vec::new();
    walk(folder, &mut |path, entry| links.extend(entry.is_symlink().then(|| path.to_owned())));
    links
}

pub fn names_in(folder: &Path) -> io::Result<BTreeSet<OsString>> {
    fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name())).collect()
}

/// Makes a link, or an empty file or folder, with the owner and the mode of another.
fn make_like(path: &Path, model: &Path, metadata: &fs::Metadata) -> io::Result<()> {
    if metadata.is_symlink() {
        symlink(fs::read_link(model)?, path)?;
    } else {
        if metadata.is_dir() { fs::create_dir(path) } else { File::create(path).map(drop) }?;
        fs::set_permissions(path, metadata.permissions())?;
    }
    if nix::unistd::geteuid().is_root() {
        lchown(path, Some(metadata.uid()), Some(metadata.gid()))?;
    }
    Ok(())
}

fn have_same_bytes(one: &Path, other: &Path) -> io::Result<bool> {
    let open = |path| File::open(path).map(|file| BufReader::with_capacity(1 << 20, file));
    let (mut one, mut other) = (open(one)?, open(other)?);
    loop {
        let (left, right) = (one.fill_buf()?, other.fill_buf()?);
        let shared = left.len().min(right.len());
        if shared == 0 || left[..shared] != right[..shared] {
            return Ok(left.is_empty() && right.is_empty());
        }
        one.consume(shared);
        other.consume(shared);
    }
}
