//! Progress on standard error: a bar on a terminal, and an occasional line in a log.

use crate::output::{percent, rate, time};
use indicatif::{ProgressBar, ProgressStyle};
use std::time::{Duration, Instant};

const STEPS: u64 = 10_000;
const LOG_EVERY: Duration = Duration::from_secs(60);

pub struct Progress {
    bar: ProgressBar,
    started: Instant,
    logged: Instant,
    /// The share and the roots that were done before this run.
    before: (f64, f64),
    /// Ends each message.
    pub remark: String,
}

impl Progress {
    pub fn new(share: f64, roots: f64) -> Self {
        let style = ProgressStyle::with_template("{bar:30.cyan/blue} {wide_msg}").expect("a valid template");
        Self {
            bar: ProgressBar::new(STEPS).with_style(style),
            started: Instant::now(),
            logged: Instant::now(),
            before: (share, roots),
            remark: String::new(),
        }
    }

    /// For a short job of so many steps. A log gets one line.
    pub fn steps(what: String, count: usize) -> Self {
        let progress = Self::new(0.0, 0.0);
        if progress.bar.is_hidden() {
            tracing::info!("{what}");
        }
        progress.bar.set_length(count as u64);
        progress.bar.set_message(what);
        progress
    }

    pub fn step(&self) {
        self.bar.inc(1);
    }

    /// `share` is of the estimated cost.
    pub fn update(&mut self, share: f64, roots: f64) {
        let (seconds, gained) = (self.started.elapsed().as_secs_f64(), share - self.before.0);
        let mut message = percent(share);
        if gained > 0.0 {
            if roots > 0.0 {
                message += &format!(", {}", rate((roots - self.before.1).max(0.0) / seconds));
            }
            message += &format!(", {} left", time(seconds * (1.0 - share) / gained));
        }
        message += &self.remark;
        if self.bar.is_hidden() && self.logged.elapsed() > LOG_EVERY {
            tracing::info!("{message}");
            self.logged = Instant::now();
        }
        self.bar.set_position((share * STEPS as f64) as u64);
        self.bar.set_message(message);
    }

    /// Lets `print` write without tearing the bar.
    pub fn around<T>(&self, print: impl FnOnce() -> T) -> T {
        self.bar.suspend(print)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
