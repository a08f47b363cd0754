//! Child processes that do not outlive their parent.
#![allow(unsafe_code)]

use nix::sys::{prctl, signal::Signal};
use std::os::unix::process::CommandExt;
use std::process::Command;

/// Has the child sent `signal` when the thread that spawns it ends, even by `kill -9`.
pub fn end_with_this_thread(command: &mut Command, signal: Signal) {
    // SAFETY: between fork and exec the closure makes one system call, and neither allocates nor locks.
    unsafe { command.pre_exec(move || Ok(prctl::set_pdeathsig(signal)?)) };
}
