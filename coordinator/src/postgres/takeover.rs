//! Puts the database beyond the reach of every process of an earlier server.
//!
//! Postgres's own lock file knows only this host. A server on another may be frozen, wholly or in part, with
//! its files open, and nothing can stop it writing to them when it wakes. So unless it is known to have ended,
//! the database moves to new files. The old server holds its folder by descriptor and never by name, so it is
//! left with files that have been deleted.

use super::mirror::links_in;
use super::renewal::{Renewal, check_room, recover};
use anyhow::anyhow;
use cubes_common::files::{Ownership, Process, write_atomically};
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::fs::{DirBuilderExt, FileExt};
use std::path::{Path, PathBuf};
use std::thread::sleep;
use std::time::{Duration, Instant};

/// Names the coordinator, from before it starts a server until that server has stopped. If it is empty, there may
/// be a server anywhere.
const RUNNER: &str = "started-by";
const PID_FILE: &str = "postmaster.pid";
/// How long a server on this host gets to shut down after its coordinator was killed.
const SHUTDOWN_TIME: Duration = Duration::from_secs(15);
const REPORT_EVERY: Duration = Duration::from_secs(5);

/// Opens the server's folder, which is then this process's alone. It may be a link, and so may any folder in it.
pub fn claim(path: &Path, ownership: &Ownership) -> anyhow::Result<File> {
    let real = recover(path, ownership)?;
    if may_have_a_server(&real) {
        move_to_new_files(&real, ownership).map_err(|error| {
            anyhow!(
                "cannot copy the database to new files: {error:#}. Nothing was changed.\n\
                 The copy is needed because an earlier Postgres was not seen to stop. Mend the cause, or start on the \
                 host that it ran on. If you are sure that it has ended, remove {RUNNER} and data/{PID_FILE} in {}",
                path.display()
            )
        })?;
    }
    fs::DirBuilder::new().recursive(true).mode(0o700).create(&real)?;
    let folder = File::open(real)?;
    let runner = path_of(&folder).join(RUNNER);
    write_atomically(&runner, Process::current().label().as_bytes())?;
    // A successor that comes after this will see the name. One that came before may have had its own overwritten.
    ownership.confirm().inspect_err(|_| _ = File::create(runner))?;
    Ok(folder)
}

/// A name for an open folder, which stays with it wherever it is moved.
pub fn path_of(folder: &File) -> PathBuf {
    format!("/proc/self/fd/{}", folder.as_raw_fd()).into()
}

/// Whether a file belongs to one run of the server, and not to the database.
pub fn is_of_one_run(name: &OsStr) -> bool {
    name == RUNNER || name == PID_FILE || name.as_encoded_bytes().starts_with(b".s.PGSQL.")
}

/// Records that the server of this folder has stopped.
pub fn release(folder: &Path) {
    _ = fs::remove_file(folder.join(RUNNER));
}

fn may_have_a_server(path: &Path) -> bool {
    let pid_file = path.join("data").join(PID_FILE);
    match fs::read_to_string(path.join(RUNNER)) {
        Err(error) if error.kind() == ErrorKind::NotFound => pid_file.exists(),
        label => {
            let runner = label.ok().and_then(|label| Process::from_label(&label));
            runner.and_then(|runner| runner.is_alive()) != Some(false) || !ends_soon(&pid_file)
        }
    }
}

/// Waits for a server on this host. Postgres itself watches for children that outlive it.
fn ends_soon(pid_file: &Path) -> bool {
    let started = Instant::now();
    while let Ok(text) = fs::read_to_string(pid_file) {
        let id = text.lines().next().and_then(|line| line.parse().ok());
        if id.is_some_and(|id| Process::local(id).is_none()) {
            break;
        } else if started.elapsed() > SHUTDOWN_TIME {
            return false;
        }
        sleep(Duration::from_millis(10));
    }
    true
}

fn move_to_new_files(folder: &Path, ownership: &Ownership) -> anyhow::Result<()> {
    let folders = with_linked_folders(folder, ownership)?;
    let megabytes = check_room(&folders)?.div_ceil(1 << 20);
    tracing::warn!(
        "an earlier Postgres was not seen to stop, so the database moves to new files: {megabytes} MB"
    );
    let renewals: Vec<_> = folders.iter().map(|folder| Renewal::begin(folder)).collect::<Result<_, _>>()?;
    let (mut copied, mut reported) = (0, Instant::now());
    let mut report = |bytes: u64| {
        copied += bytes;
        if reported.elapsed() > REPORT_EVERY {
            tracing::info!("copied {} MB of {megabytes}", copied >> 20);
            reported = Instant::now();
        }
    };
    let mut update = || {
        ownership.confirm()?;
        renewals
            .iter()
            .try_fold(false, |differed, renewal| renewal.update(&mut report).map(|now| differed | now))
    };
    // The room is taken before anything is touched, since a quota shows only then.
    update()?;
    File::create(renewals[0].copy().join(RUNNER))?;
    File::open(renewals[0].copy())?.sync_all()?;
    tracing::info!("copied {megabytes} MB; comparing the copy with the database");
    let dismissal = Dismissal::of(&folder.join("data").join(PID_FILE));
    // A pass that changes nothing shows that the copy is of one moment, like a disk after a power cut.
    while update()? {}
    // In this order, the old server loses each link before the folder behind it has new files.
    renewals.into_iter().try_for_each(Renewal::finish)?;
    dismissal.into_iter().for_each(Dismissal::uphold);
    Ok(())
}

/// The folder, and then each one outside it that a link leads to, such as `pg_wal` on another disk.
fn with_linked_folders(folder: &Path, ownership: &Ownership) -> anyhow::Result<Vec<PathBuf>> {
    let (mut folders, mut next) = (vec![folder.to_owned()], 0);
    while let Some(folder) = folders.get(next) {
        for link in links_in(folder).into_iter().filter(|link| !link.is_file()) {
            let target = recover(&link, ownership)?;
            if target.is_dir() && !folders.iter().any(|known| target.starts_with(known)) {
                folders.push(target);
            }
        }
        next += 1;
    }
    Ok(folders)
}

/// A server that still runs reads its lock file every minute, and quits if its id is not there. This blots out the
/// id, and puts it back if it is dropped. Neither needs any room on the disk.
struct Dismissal {
    file: File,
    first: [u8; 1],
    is_upheld: bool,
}

impl Dismissal {
    fn of(pid_file: &Path) -> Option<Self> {
        let (file, mut first) = (File::options().read(true).write(true).open(pid_file).ok()?, [0]);
        file.read_exact_at(&mut first, 0).and_then(|()| file.write_all_at(b"?", 0)).ok()?;
        _ = file.sync_data();
        Some(Self { file, first, is_upheld: false })
    }

    fn uphold(mut self) {
        self.is_upheld = true;
    }
}

impl Drop for Dismissal {
    fn drop(&mut self) {
        if !self.is_upheld {
            _ = self.file.write_all_at(&self.first, 0);
        }
    }
}
