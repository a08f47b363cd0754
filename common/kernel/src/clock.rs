//! What a core-hour is: an hour for which a thread had a processor, to make a kernel's tables or to search.
//!
//! So time in which a process is frozen, or waits for a core, is free. Budgets and paces are all read from this
//! clock, alone and on a cluster. It goes by thread, since a process may hold a coordinator and several workers.

use nix::time::{ClockId, clock_gettime};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

/// Adds up the processor time of some work, on whichever threads it runs.
#[derive(Debug, Default)]
pub struct CoreClock {
    microseconds: AtomicU64,
}

impl CoreClock {
    /// Does work on this thread, and counts its time once it is done.
    pub fn count<T>(&self, work: impl FnOnce() -> T) -> T {
        let (before, result) = (time_of_this_thread(), work());
        self.microseconds.fetch_add((time_of_this_thread() - before).as_micros() as u64, Relaxed);
        result
    }

    pub fn elapsed(&self) -> Duration {
        Duration::from_micros(self.microseconds.load(Relaxed))
    }
}

fn time_of_this_thread() -> Duration {
    clock_gettime(ClockId::CLOCK_THREAD_CPUTIME_ID).expect("every thread has this clock").into()
}
