//! What one d may use, and why one is left unsettled.

use nix::time::ClockId;
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

/// Far more than time allows, since a d costs about d³. It keeps a form's invariants within 128 bits.
pub const LARGEST_D: u32 = 100_000;

/// A thread that only waits checks its deadline more often than this. For the rest of a longer wait it was suspended.
const LONGEST_WAIT: Duration = Duration::from_millis(500);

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

/// The time that is left for one d, which a stop cuts short.
pub struct Deadline<'a> {
    left: Cell<Duration>,
    /// With the processor time that this thread had had.
    checked: Cell<(Instant, Duration)>,
    stop: &'a AtomicBool,
}

impl<'a> Deadline<'a> {
    pub fn after(time: Duration, stop: &'a AtomicBool) -> Self {
        Self { left: time.into(), checked: now().into(), stop }
    }

    /// Whether work may go on.
    pub fn check(&self) -> Result<(), Unsettled> {
        if self.stop.load(Ordering::Relaxed) {
            return Err(Unsettled::Stopped);
        }
        let (now, before) = (now(), self.checked.get());
        let spent = (now.0 - before.0).min(now.1.saturating_sub(before.1) + LONGEST_WAIT);
        self.checked.set(now);
        self.left.set(self.left.get().saturating_sub(spent));
        if self.left.get().is_zero() { Err(Unsettled::Time) } else { Ok(()) }
    }
}

fn now() -> (Instant, Duration) {
    (Instant::now(), ClockId::CLOCK_THREAD_CPUTIME_ID.now().map_or(Duration::ZERO, Duration::from))
}
