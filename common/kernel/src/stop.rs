//! Tells one thread when to give its piece up.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// The clock is read once for so many questions about short work.
const QUESTIONS_PER_LOOK: u32 = 256;

pub struct Stop<'a> {
    flag: &'a AtomicBool,
    deadline: Option<Instant>,
    questions: u32,
    /// It stays set even if the flag is cleared, since work was left out.
    has_stopped: bool,
}

impl<'a> Stop<'a> {
    pub fn new(flag: &'a AtomicBool) -> Self {
        Self { flag, deadline: None, questions: 0, has_stopped: false }
    }

    pub fn start(&mut self, deadline: Instant) {
        (self.deadline, self.has_stopped) = (Some(deadline), false);
    }

    /// For work of a microsecond or so.
    #[inline(always)]
    pub fn is_due(&mut self) -> bool {
        self.questions = self.questions.wrapping_add(1);
        if self.questions.is_multiple_of(QUESTIONS_PER_LOOK) { self.is_due_now() } else { self.has_stopped }
    }

    pub fn is_due_now(&mut self) -> bool {
        self.has_stopped |= self.flag.load(Ordering::Relaxed)
            || self.deadline.is_some_and(|deadline| Instant::now() > deadline);
        self.has_stopped
    }

    pub fn has_stopped(&self) -> bool {
        self.has_stopped
    }
}
