//! Settles a range of d for one k. Each thread has a `gp` of its own, and takes the next d.

use crate::curve::Curve;
use crate::limits::{Deadline, LARGEST_D, Limits, Unsettled};
use crate::pari::Pari;
use cubes_common::{Solution, Target};
use std::collections::BTreeSet;
use std::ops::RangeInclusive;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::time::Duration;

/// For `gp` to start, from a slow shared disk.
const START_TIME: Duration = Duration::from_secs(120);

pub struct Solver {
    threads: Vec<Pari>,
    time: Duration,
}

pub struct Outcome {
    /// Smallest |z| first, without the infinite families.
    pub solutions: Vec<Solution>,
    /// The values of d that may have more solutions.
    pub unsettled: Vec<RangeInclusive<u32>>,
}

/// The rough cost of a d, for progress: a constant for the Thue equations, and d³ for listing the forms.
pub fn cost(d: u32) -> f64 {
    1.0 + (f64::from(d) / 1000.0).powi(3)
}

impl Solver {
    /// Fails at once if PARI/GP cannot be run.
    pub fn new(threads: usize, limits: Limits) -> Result<Self, Unsettled> {
        let mut threads = Vec::from_iter((0..threads.max(1)).map(|_| Pari::new(limits.memory)));
        threads[0].start(&Deadline::after(START_TIME, &AtomicBool::new(false)))?;
        Ok(Self { threads, time: limits.time })
    }

    /// `report` hears of each d as it is settled or given up. After a stop, the rest are left unsettled.
    ///
    /// # Panics
    /// If the range is not within 1 to [`LARGEST_D`].
    pub fn settle(
        &mut self,
        k: Target,
        range: RangeInclusive<u32>,
        stop: &AtomicBool,
        report: impl FnMut(u32, Result<(), Unsettled>) + Send,
    ) -> Outcome {
        assert!(*range.start() >= 1 && *range.end() <= LARGEST_D, "d is out of range");
        let (next, time) = (AtomicU32::new(*range.start()), self.time);
        let results = Mutex::new((BTreeSet::new(), BTreeSet::new(), report));
        let work = |pari: &mut Pari| {
            while let d = next.fetch_add(1, Ordering::Relaxed)
                && range.contains(&d)
                && !stop.load(Ordering::Relaxed)
            {
                let (deadline, mut found) = (Deadline::after(time, stop), Vec::new());
                let result = [i128::from(d), -i128::from(d)].into_iter().try_for_each(|sum| {
                    Curve { k, sum }.solutions(pari, &deadline).map(|more| found.extend(more))
                });
                let (solutions, settled, report) = &mut *results.lock().expect("no thread has panicked");
                solutions.extend(found);
                settled.extend(result.is_ok().then_some(d));
                if !matches!(result, Err(Unsettled::Stopped)) {
                    report(d, result);
                }
            }
        };
        let (own, others) = self.threads.split_first_mut().expect("there is at least one");
        std::thread::scope(|scope| {
            for pari in others {
                // If the system has no more threads, those that we have do the work.
                _ = std::thread::Builder::new().spawn_scoped(scope, || work(pari));
            }
            work(own);
        });
        let (solutions, settled, _) = results.into_inner().expect("no thread has panicked");
        let left = Vec::from_iter(range.filter(|d| !settled.contains(d)));
        let unsettled = left.chunk_by(|d, next| d + 1 == *next).map(|run| run[0]..=run[run.len() - 1]);
        Outcome { solutions: solutions.into_iter().collect(), unsettled: unsettled.collect() }
    }
}
