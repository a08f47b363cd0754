//! One owner at a time for something on a shared disk, with no lock and no agreement between clocks.
//!
//! A folder holds one empty file, the baton, whose name is a count of beats and the process that holds it.
//! The owner renames it every second. A successor that has seen one name stand for [`SILENCE`] renames it to
//! its own. The file server lets only one rename from a name succeed, whatever the hosts have cached. So
//! either the successor fails, or the owner learns at its next beat that it was replaced.

use super::{DRAFT_PREFIX, Process, draft_in, folder_of, put_in_place};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, Instant, SystemTime};
use std::{fs, thread};

const BEAT: Duration = Duration::from_secs(1);
/// An owner that is well has beaten by now.
const OVERDUE: Duration = Duration::from_secs(3);
/// How long after a beat the owner is sure of itself. It is short of [`SILENCE`], as clocks differ in rate.
const CERTAINTY: Duration = Duration::from_secs(12);
const SILENCE: Duration = Duration::from_secs(15);
const LOOK_EVERY: Duration = Duration::from_millis(50);

static BATONS: Mutex<Vec<Weak<Baton>>> = Mutex::new(Vec::new());

/// Held until it is dropped, or until this process is silent for so long that another takes over.
pub struct Ownership(Arc<Baton>);

struct Baton {
    folder: PathBuf,
    process: Process,
    /// Locked across a rename, which a shared disk can stall.
    beats: Mutex<u64>,
    /// When the last beat began, or `None` once the baton is gone. Of the two clocks, the first stands still
    /// while the machine sleeps, and the second can be set back.
    last_beat: Mutex<Option<(Instant, SystemTime)>>,
}

#[derive(Debug, thiserror::Error)]
pub enum OwnershipError {
    #[error("{0} has it")]
    Taken(Process),
    #[error(transparent)]
    Io(#[from] io::Error),
}

impl Ownership {
    /// Takes the baton in `folder`, which exists only while it has an owner.
    ///
    /// An owner that died on this host is replaced at once. One on another host is watched: `on_silence`
    /// hears of it, and of how much longer it has to give a sign of life.
    pub fn take(folder: &Path, on_silence: impl FnOnce(&Process, Duration)) -> Result<Self, OwnershipError> {
        let process = Process::current();
        // Two owners in one process must not share a name, so each counts from a start of its own.
        static NEXT_START: AtomicU64 = AtomicU64::new(0);
        let start = NEXT_START.fetch_add(1 << 32, Ordering::Relaxed);
        let taken_at = seize(folder, &name(start, &process), on_silence)?;
        let (beats, last_beat) = (Mutex::new(start), Mutex::new(Some(taken_at)));
        let baton = Arc::new(Baton { folder: folder.to_owned(), process, beats, last_beat });
        let ownership = Self(baton.clone());
        lock(&BATONS).retain(|baton| baton.strong_count() > 0);
        lock(&BATONS).push(Arc::downgrade(&baton));
        remove_drafts(folder)?;
        thread::Builder::new().spawn(move || {
            thread::sleep(BEAT);
            // After a failure of the disk, the next beat tries again.
            while baton.beat().unwrap_or(true) {
                thread::sleep(BEAT);
            }
        })?;
        Ok(ownership)
    }

    /// For a process that is about to exit without dropping what it owns.
    pub fn give_all_up() {
        lock(&BATONS).iter().filter_map(Weak::upgrade).for_each(|baton| baton.give_up());
    }

    /// Whether nobody can have taken over yet. It does not touch the disk.
    pub fn is_certain(&self) -> bool {
        lock(&self.0.last_beat).is_some_and(|(steady, wall)| {
            steady.elapsed().max(wall.elapsed().unwrap_or_default()) < CERTAINTY
        })
    }

    pub fn is_lost(&self) -> bool {
        lock(&self.0.last_beat).is_none()
    }

    /// Beats now. Success shows that nobody has taken over.
    pub fn confirm(&self) -> io::Result<()> {
        if self.0.beat()? { Ok(()) } else { Err(self.loss()) }
    }

    /// What to say once the baton is gone.
    pub fn loss(&self) -> io::Error {
        io::Error::other(match find_baton(&self.0.folder) {
            Ok(Some((_, successor))) => format!("{successor} took over while this process was silent"),
            _ => format!("another process took over, or {} was removed", self.0.folder.display()),
        })
    }

    /// Like [`write_atomically`](super::write_atomically), for a path on the same disk. It writes nothing
    /// after a successor has taken over, wherever this process was frozen: the draft is made before the beat,
    /// and a successor removes all drafts before it reads anything.
    pub fn write(&self, path: &Path, contents: &[u8]) -> io::Result<()> {
        let draft = draft_in(&self.0.folder, contents);
        self.confirm()?;
        put_in_place(draft?, path)
    }
}

impl Drop for Ownership {
    fn drop(&mut self) {
        self.0.give_up();
    }
}

impl Baton {
    fn give_up(&self) {
        let (Self { folder, process, .. }, beats) = (self, lock(&self.beats));
        if lock(&self.last_beat).take().is_some()
            && fs::remove_file(folder.join(name(*beats, process))).is_ok()
        {
            _ = fs::remove_dir(folder);
        }
    }

    /// False once the baton is gone.
    fn beat(&self) -> io::Result<bool> {
        let (mut beats, began) = (lock(&self.beats), now());
        let [from, to] = [*beats, *beats + 1].map(|beats| name(beats, &self.process));
        let is_held = lock(&self.last_beat).is_some();
        let passed = is_held && pass(&self.folder, &from, &to)?;
        *lock(&self.last_beat) = passed.then_some(began);
        *beats += 1;
        Ok(passed)
    }
}

/// Gives the baton the name `mine`. Returns a time just before that.
fn seize(
    folder: &Path,
    mine: &str,
    on_silence: impl FnOnce(&Process, Duration),
) -> Result<(Instant, SystemTime), OwnershipError> {
    let (mut on_silence, mut watched, mut since) = (Some(on_silence), None, Instant::now());
    loop {
        let (found, attempt) = (find_baton(folder)?, now());
        let is_news = found != watched;
        if is_news {
            since = attempt.0;
        }
        match &found {
            None => match create(folder, mine) {
                Ok(()) => return Ok(attempt),
                // Another process was quicker, and will be seen.
                Err(error) if error.kind() == ErrorKind::DirectoryNotEmpty && since.elapsed() < OVERDUE => {}
                Err(error) => return Err(error.into()),
            },
            Some((name, owner)) => {
                let (is_alive, silence) = (owner.is_alive(), since.elapsed());
                let has_beaten = is_news && watched.is_some();
                if is_alive == Some(false) || silence > SILENCE {
                    if pass(folder, name, mine)? {
                        return Ok(attempt);
                    } else if silence > SILENCE {
                        // It has beaten, though this host's listing is too old to show it.
                        return Err(OwnershipError::Taken(owner.clone()));
                    }
                // A process that was just killed is alive for a moment, so it too is watched.
                } else if has_beaten || (is_alive == Some(true) && silence > OVERDUE) {
                    return Err(OwnershipError::Taken(owner.clone()));
                } else if let Some(tell) = on_silence.take_if(|_| silence > OVERDUE) {
                    tell(owner, SILENCE - silence);
                }
            }
        }
        watched = found;
        thread::sleep(LOOK_EVERY);
    }
}

/// Makes the folder with the baton in it, in one step that fails if there is a baton already.
fn create(folder: &Path, name: &str) -> io::Result<()> {
    let draft = tempfile::Builder::new().prefix(DRAFT_PREFIX).tempdir_in(folder_of(folder))?;
    fs::File::create(draft.path().join(name))?;
    remove_drafts_if_ownerless(folder)?;
    fs::rename(&draft, folder).or_else(|error| if folder.join(name).exists() { Ok(()) } else { Err(error) })
}

/// Renames the baton. False if it no longer has the name `from`.
fn pass(folder: &Path, from: &str, to: &str) -> io::Result<bool> {
    match fs::rename(folder.join(from), folder.join(to)) {
        // If NFS loses an answer it repeats the request, which then fails because the first one worked.
        Err(error) if is_gone(&error) => Ok(folder.join(to).exists()),
        result => result.map(|()| true),
    }
}

fn name(beats: u64, process: &Process) -> String {
    format!("{beats}.{}", process.label())
}

fn find_baton(folder: &Path) -> io::Result<Option<(String, Process)>> {
    let holder = |name: &str| Process::from_label(name.split_once('.')?.1);
    Ok(names_in(folder)?.into_iter().find_map(|name| holder(&name).map(|holder| (name, holder))))
}

fn remove_drafts(folder: &Path) -> io::Result<()> {
    for draft in names_in(folder)?.iter().filter(|name| name.starts_with(DRAFT_PREFIX)) {
        fs::remove_file(folder.join(draft))
            .or_else(|error| if is_gone(&error) { Ok(()) } else { Err(error) })?;
    }
    Ok(())
}

/// A replaced owner that is killed as it writes can leave a draft that outlasts its successor's baton.
fn remove_drafts_if_ownerless(folder: &Path) -> io::Result<()> {
    if find_baton(folder)?.is_none() { remove_drafts(folder) } else { Ok(()) }
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let names = fs::read_dir(folder).and_then(|entries| {
        entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned())).collect()
    });
    names.or_else(|error| if is_gone(&error) { Ok(Vec::new()) } else { Err(error) })
}

fn is_gone(error: &io::Error) -> bool {
    matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle)
}

fn now() -> (Instant, SystemTime) {
    (Instant::now(), SystemTime::now())
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
