//! The private server's folder, and the commands that run in it.
//!
//! The server sees its folder as `/proc/self/fd/N`. That way it works where its own user could not walk the
//! real path, as under `/root`, and where the real path is too long for a socket. It also cannot follow the
//! name to a successor's files.

use super::{PORT, USER, binaries, takeover};
use crate::system::keep_across_exec;
use anyhow::{Context, bail, ensure};
use cubes_common::children::end_with_this_thread;
use cubes_common::files::Ownership;
use nix::sys::signal::Signal;
use nix::unistd::{Uid, User};
use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

const SETTINGS: [&str; 3] = [
    "listen_addresses=",
    "log_checkpoints=off",
    // The default keeps files in /dev/shm, which systemd empties when their user logs out.
    "dynamic_shared_memory_type=mmap",
];
/// How much of the log's end is searched for a cause.
const LOG_TAIL: u64 = 1 << 14;

pub struct Installation {
    binaries: PathBuf,
    /// Open for as long as the server may run.
    folder: File,
    real_path: PathBuf,
    /// Postgres refuses to run as root.
    user: Option<User>,
    _older_versions: File,
}

impl Installation {
    pub fn prepare(state: &Path, binaries: Option<&Path>, ownership: &Ownership) -> anyhow::Result<Self> {
        let (_older_versions, real_path) = (keep_out_older_versions(state)?, state.join("postgres"));
        let unprivileged =
            || ["postgres", "nobody"].into_iter().find_map(|name| User::from_name(name).ok().flatten());
        let user = Uid::effective()
            .is_root()
            .then(|| unprivileged().context("Postgres needs a user named postgres or nobody"))
            .transpose()?;
        let folder = takeover::claim(&real_path, ownership)?;
        if let Some(user) = &user {
            chown(&real_path, Some(user.uid.as_raw()), Some(user.gid.as_raw()))?;
        }
        let mut installation = Self { binaries: PathBuf::new(), folder, real_path, user, _older_versions };
        // `Storage::take` has looked too, but a takeover that was cut short may have hidden the database from it.
        installation.binaries = binaries::server(binaries, &installation.path())?;
        if !installation.path().join("data").exists() {
            installation.create_database()?;
        }
        Ok(installation)
    }

    pub fn path(&self) -> PathBuf {
        takeover::path_of(&self.folder)
    }

    pub fn spawn(&self) -> io::Result<Child> {
        self.make_private()?;
        let log = File::options().create(true).append(true).open(self.path().join("log"))?;
        let mut server = self.command("postgres");
        server.arg("-D").arg(self.path().join("data")).arg("-k").arg(self.path());
        server.args(["-p", &PORT.to_string()]).args(SETTINGS.into_iter().flat_map(|setting| ["-c", setting]));
        server.stdout(log.try_clone()?).stderr(log).spawn()
    }

    /// A program such as `pg_dump`, from beside the server, with the arguments that connect it to that.
    pub fn client(&self, program: &str) -> Command {
        let mut command = self.command(program);
        command.arg("--host").arg(self.path());
        command.args(["--port", &PORT.to_string(), "--username", USER, "--dbname", "postgres"]);
        command
    }

    pub fn log_length(&self) -> u64 {
        fs::metadata(self.path().join("log")).map_or(0, |log| log.len())
    }

    /// The last grave message that the server has logged since the log had this length.
    pub fn complaint_since(&self, length: u64) -> Option<String> {
        let (mut log, mut tail) = (File::open(self.path().join("log")).ok()?, Vec::new());
        log.seek(SeekFrom::Start(length.max(self.log_length().saturating_sub(LOG_TAIL)))).ok()?;
        log.read_to_end(&mut tail).ok()?;
        let message = |line: &str| {
            let after = |mark| line.split_once(mark).map(|(_, message)| message);
            let failed_fork = line.find("could not fork").map(|at| &line[at..]);
            let message = after("FATAL:").or(after("PANIC:")).or(after("postgres:")).or(failed_fork)?;
            // Such as "… is starting up", which is only the answer to an early connection.
            (!message.contains("the database system is")).then(|| message.trim().to_owned())
        };
        let message = String::from_utf8_lossy(&tail).lines().rev().find_map(message)?;
        Some(message.replace(&*self.path().to_string_lossy(), &self.real_path.to_string_lossy()))
    }

    /// The data folder appears whole or not at all.
    fn create_database(&self) -> anyhow::Result<()> {
        for entry in fs::read_dir(self.path())?
            .flatten()
            .filter(|entry| entry.file_name().to_string_lossy().starts_with("draft-"))
        {
            _ = fs::remove_dir_all(entry.path());
        }
        let draft = self.path().join(format!("draft-{}", std::process::id()));
        let mut initdb = self.command("initdb");
        // Trust is safe: the only way in is a socket in a folder that nobody else can open.
        initdb.args(["--auth=trust", "--encoding=UTF8", "--locale=C", "--username", USER, "-D"]).arg(&draft);
        let output = initdb.output().context("cannot run initdb")?;
        ensure!(output.status.success(), "initdb failed: {}", String::from_utf8_lossy(&output.stderr).trim());
        Ok(fs::rename(draft, self.path().join("data"))?)
    }

    /// Undoes a `chmod -R` of the state folder, after which Postgres would not start and its socket would
    /// admit others.
    fn make_private(&self) -> io::Result<()> {
        for folder in [self.path(), self.path().join("data")] {
            if fs::metadata(&folder)?.mode() & 0o077 != 0 {
                fs::set_permissions(&folder, PermissionsExt::from_mode(0o700))?;
                tracing::warn!(
                    "{} was open to others, and is private again",
                    folder.canonicalize()?.display()
                );
            }
        }
        Ok(())
    }

    fn command(&self, program: &str) -> Command {
        let mut command = Command::new(self.binaries.join(program));
        // In a group of its own, so that Ctrl-C leaves it up for the last checkpoints. Its messages are read,
        // so they must be in English.
        command.current_dir("/").stdin(Stdio::null()).process_group(0).env("LC_ALL", "C");
        // Such as PGSERVICE and PGHOSTADDR, which would lead to another server.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"PG")) {
            command.env_remove(name);
        }
        if let Some(user) = &self.user {
            command.uid(user.uid.as_raw()).gid(user.gid.as_raw());
        }
        keep_across_exec(&mut command, &self.folder);
        end_with_this_thread(&mut command, Signal::SIGINT);
        command
    }
}

impl Drop for Installation {
    fn drop(&mut self) {
        takeover::release(&self.path());
    }
}

/// A cubes from before ownership knows only an exclusive lock on this file. A shared lock conflicts with that
/// alone, so it cannot hold up a successor.
fn keep_out_older_versions(state: &Path) -> anyhow::Result<File> {
    let lock = File::options().read(true).append(true).create(true).open(state.join("lock"))?;
    if let Err(fs::TryLockError::WouldBlock) = lock.try_lock_shared() {
        bail!("another cubes is using the state folder {}: an older version has locked it", state.display());
    }
    Ok(lock)
}
