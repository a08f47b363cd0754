//! A `gp` process that runs `thue.gp`. It is sent integers only, and what it answers is checked.

use crate::forms::Form;
use crate::limits::{Deadline, Unsettled};
use cubes_common::children::end_with_this_thread;
use nix::sys::signal::Signal;
use rug::Integer;
use std::io::{self, BufRead, BufReader, ErrorKind, PipeReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

const SCRIPT: &str = include_str!("thue.gp");
/// How soon a wait for `gp` notices its deadline.
const POLL: Duration = Duration::from_millis(20);
/// The stack starts at this size, and grows as far as the limit.
const FIRST_STACK: u64 = 16 << 20;
/// About the precision that `thueinit` would choose. The script adds what it expects to lose.
const FIRST_BITS: u64 = 704;
/// After this warning, PARI 2.15's `thue` may miss solutions: `LargeSols` in its thue.c goes on with more
/// precision, but forgets the bounds found so far and that the units may not be fundamental. So we end that
/// `gp`, and ask again with twice the bits.
const RESTART: &str = "increasing prec in thue";

/// Starts `gp` when it is first needed, and again after any failure.
pub struct Pari {
    memory: u64,
    process: Option<Process>,
}

/// Killed when it is dropped.
struct Process {
    child: Child,
    lines: Receiver<String>,
}

impl Pari {
    pub fn new(memory: u64) -> Self {
        Self { memory, process: None }
    }

    /// Starts `gp` now, to learn whether it can be.
    pub fn start(&mut self, deadline: &Deadline) -> Result<(), Unsettled> {
        self.process = Some(Process::start(self.memory, deadline)?);
        Ok(())
    }

    /// Every (p, q) at which the form has this value, or none if it is reducible.
    pub fn thue(
        &mut self,
        form: Form,
        value: i128,
        deadline: &Deadline,
    ) -> Result<Vec<[Integer; 2]>, Unsettled> {
        let (Form([a, b, c, e]), mut bits) = (form, FIRST_BITS);
        let (process, answer) = loop {
            let mut process =
                self.process.take().map_or_else(|| Process::start(self.memory, deadline), Ok)?;
            let answer = process.ask(&format!("answer({a}, {b}, {c}, {e}, {value}, {bits});\n"), deadline)?;
            if !answer.contains(RESTART) {
                break (process, answer);
            }
            bits *= 2;
        };
        let points = match answer.split_once(' ') {
            Some(("points", numbers)) => read_points(numbers),
            Some(("e_STACK" | "e_MEM", _)) => return Err(Unsettled::Memory),
            _ => None,
        };
        let points = points.filter(|points| points.iter().all(|point| form.at(point) == value));
        let points = points.ok_or_else(|| unexpected(&answer))?;
        self.process = Some(process);
        Ok(points)
    }
}

impl Process {
    fn start(memory: u64, deadline: &Deadline) -> Result<Self, Unsettled> {
        let ((sender, lines), (hand_over, started)) = (mpsc::sync_channel(1), mpsc::channel());
        // `gp` dies with the thread that starts it, and the one that reads it lasts for as long as it is wanted.
        let read = move || match spawn(memory) {
            Ok((child, output)) => {
                _ = hand_over.send(Ok(child));
                _ = BufReader::new(output)
                    .lines()
                    .map_while(Result::ok)
                    .try_for_each(|line| sender.send(line));
            }
            Err(error) => _ = hand_over.send(Err(error)),
        };
        std::thread::Builder::new()
            .spawn(read)
            .map_err(|error| Unsettled::Pari(format!("cannot start a thread to read it: {error}")))?;
        let child = started.recv().expect("the thread answers").map_err(|error| match error.kind() {
            ErrorKind::NotFound => Unsettled::NoPari,
            _ => Unsettled::Pari(format!("cannot start gp: {error}")),
        })?;
        let mut process = Self { child, lines };
        match process.ask(SCRIPT, deadline)? {
            answer if answer == "ready" => Ok(process),
            // From version 2.17 on, it needs some megabytes only to start.
            answer if answer.contains("stack overflows") => Err(Unsettled::Memory),
            answer => Err(unexpected(&answer)),
        }
    }

    /// The next line that `gp` prints.
    fn ask(&mut self, question: &str, deadline: &Deadline) -> Result<String, Unsettled> {
        // If it has ended, its last words or its status say more than the broken pipe would.
        _ = self.child.stdin.as_ref().expect("it is piped").write_all(question.as_bytes());
        loop {
            deadline.check()?;
            match self.lines.recv_timeout(POLL) {
                Ok(line) if line.trim().is_empty() => {}
                Ok(line) => return Ok(line),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => match self.child.try_wait() {
                    Ok(None) => std::thread::sleep(POLL),
                    Ok(Some(status)) => return Err(Unsettled::Pari(format!("gp ended ({status})"))),
                    Err(error) => return Err(Unsettled::Pari(error.to_string())),
                },
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        _ = self.child.kill();
        _ = self.child.wait();
    }
}

/// Standard error joins the output, so that a warning is never overlooked: it takes the place of the answer.
fn spawn(memory: u64) -> io::Result<(Child, PipeReader)> {
    let defaults = [
        &format!("parisize={}", memory.min(FIRST_STACK)),
        &format!("parisizemax={memory}"),
        "debugmem=0",      // No notice when the stack grows.
        "nbthreads=1",     // The values of d are what runs in parallel.
        "factor_proven=1", // Large factors are proved prime.
        "recover=0",       // An error that the script does not catch ends the process.
    ];
    let (output, writer) = io::pipe()?;
    let mut command = Command::new("gp");
    // --fast reads no gprc. In a group of its own, it is not sent the terminal's Ctrl-C: we end it.
    command.args(["--quiet", "--fast"]).process_group(0);
    end_with_this_thread(&mut command, Signal::SIGKILL);
    command.args(defaults.iter().flat_map(|default| ["--default", default]));
    Ok((command.stdin(Stdio::piped()).stdout(writer.try_clone()?).stderr(writer).spawn()?, output))
}

fn read_points(numbers: &str) -> Option<Vec<[Integer; 2]>> {
    let numbers: Vec<Integer> = numbers.split_whitespace().map(|n| n.parse().ok()).collect::<Option<_>>()?;
    let (points, rest) = numbers.as_chunks();
    rest.is_empty().then(|| points.to_vec())
}

fn unexpected(answer: &str) -> Unsettled {
    Unsettled::Pari(answer.trim().chars().take(200).collect())
}
