//! Child processes, which are ended by id when they are dropped.

use super::{DEADLINE, wait_at_most, wait_for};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use std::ffi::OsStr;
use std::process::{Child, Command, ExitStatus, Stdio};
use tempfile::NamedTempFile;

pub const CUBES: &str = env!("CARGO_BIN_EXE_cubes");

pub struct Process {
    child: Child,
    stdout: NamedTempFile,
    stderr: NamedTempFile,
}

#[derive(Debug)]
pub struct Output {
    /// `None` after a fatal signal.
    pub code: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// A command that cannot see the developer's own database, coordinator or Slurm job.
pub fn isolated(program: impl AsRef<OsStr>) -> Command {
    let mut command = Command::new(program);
    command.env_clear().env("CUBES_STATE", "/dev/null/state").current_dir(std::env::temp_dir());
    for name in ["PATH", "LD_LIBRARY_PATH", "CUBES_POSTGRES_BIN"] {
        command.envs(std::env::var_os(name).map(|value| (name, value)));
    }
    command.stdin(Stdio::null());
    command
}

/// The arguments are split as a shell would.
pub fn cubes(arguments: &str) -> Command {
    let mut command = isolated(CUBES);
    command.args(shlex::split(arguments).unwrap());
    command
}

#[track_caller]
pub fn run(arguments: &str) -> Output {
    Output::of(&mut cubes(arguments))
}

impl Process {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let [stdout, stderr] = [(); 2].map(|()| NamedTempFile::new().unwrap());
        let child = command.stdout(stdout.reopen().unwrap()).stderr(stderr.reopen().unwrap()).spawn();
        Self { child: child.unwrap_or_else(|error| panic!("{command:?}: {error}")), stdout, stderr }
    }

    pub fn id(&self) -> u32 {
        self.child.id()
    }

    pub fn status(&mut self) -> Option<ExitStatus> {
        self.child.try_wait().unwrap()
    }

    /// Does nothing once the process has been reaped, when its id may be another's.
    pub fn signal(&mut self, signal: Signal) {
        if self.status().is_none() {
            kill(Pid::from_raw(self.id() as i32), signal).unwrap();
        }
    }

    pub fn stdout(&self) -> String {
        read(&self.stdout)
    }

    pub fn log(&self) -> String {
        read(&self.stderr)
    }

    /// The rest of the first line of the log that holds `text`.
    #[track_caller]
    pub fn wait_for_log(&mut self, text: &str) -> String {
        wait_for(&format!("{text:?} in the log"), || {
            let (ended, log) = (self.status(), self.log());
            let rest = log.split_once(text).and_then(|(_, rest)| rest.split_once('\n'));
            assert!(rest.is_some() || ended.is_none(), "it ended without logging {text:?}:\n{log}");
            rest.map(|(line, _)| line.to_owned())
        })
    }

    #[track_caller]
    pub fn finish(self) -> Output {
        self.finish_within(1)
    }

    /// Allows so many times the usual wait.
    #[track_caller]
    pub fn finish_within(mut self, deadlines: u32) -> Output {
        let code = wait_at_most(DEADLINE * deadlines, "a process to end", || self.status()).code();
        Output { code, stdout: self.stdout(), stderr: self.log() }
    }

    #[track_caller]
    pub fn end_by(mut self, signal: Signal) -> Output {
        self.signal(signal);
        self.finish()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        if std::thread::panicking() {
            let log = self.log();
            let last = Vec::from_iter(log.lines().rev().take(15));
            eprintln!("--- process {} ---", self.id());
            last.iter().rev().for_each(|line| eprintln!("{line}"));
        }
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

fn read(file: &NamedTempFile) -> String {
    String::from_utf8_lossy(&std::fs::read(file).unwrap()).into_owned()
}

impl Output {
    #[track_caller]
    pub fn of(command: &mut Command) -> Self {
        Process::start(command).finish()
    }

    /// The standard output of a command that must have succeeded.
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, Some(0), "{self:#?}");
        self.stdout
    }

    #[track_caller]
    pub fn json(self) -> Vec<Value> {
        self.ok().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    #[track_caller]
    pub fn fails(self, code: i32, cause: &str) -> Self {
        let names_cause = self.stderr.contains(cause) || self.stdout.contains(cause);
        assert!(self.code == Some(code) && names_cause, "expected {code} and {cause:?}: {self:#?}");
        self
    }
}

pub fn is_running(id: &str) -> bool {
    let status = std::fs::read_to_string(format!("/proc/{id}/status"));
    status.is_ok_and(|status| !status.contains("zombie"))
}
