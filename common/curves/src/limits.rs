//! What one d may use, and why one is left unsettled.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Far more than time allows, since a d costs about d³. It keeps a form's invariants within 128 bits.
pub const LARGEST_D: u32 = 100_000;

/// The limits for each d.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    pub time: Duration,
    /// Bytes of PARI's stack, on which it does its computing.
    pub memory: u64,
}

#[derive(Debug, thiserror::Error)]
pub enum Unsettled {
    #[error("it reached the time limit")]
    Time,
    #[error("it reached the memory limit")]
    Memory,
    #[error("interrupted")]
    Stopped,
    #[error(
        "this command needs PARI/GP, and there is no `gp` on the PATH. Install the package pari-gp (Debian, \
         Ubuntu, Fedora), or get it from https://pari.math.u-bordeaux.fr"
    )]
    NoPari,
    #[error("PARI/GP failed: {0}")]
    Pari(String),
}

/// The end of the time for one d, which a stop brings forward.
pub struct Deadline<'a> {
    at: Instant,
    stop: &'a AtomicBool,
}

impl<'a> Deadline<'a> {
    pub fn after(time: Duration, stop: &'a AtomicBool) -> Self {
        Self { at: Instant::now() + time, stop }
    }

    /// The time left, if work may go on.
    pub fn check(&self) -> Result<Duration, Unsettled> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Unsettled::Stopped);
        }
        self.at.checked_duration_since(Instant::now()).ok_or(Unsettled::Time)
    }
}
