//! What the coordinator works out once for each stage: the cost and the yield of any interval.
//!
//! *Cost* is the kernel's estimate in seconds on a reference core, and *speed* is cost done in a second.

use cubes_common::{Interval, Region, Target};
use cubes_planner::{Measure, Prospects};
use std::collections::{HashMap, HashSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub struct Appraisal {
    pub cost: Measure,
    /// The solutions that the region should hold, if a density is known.
    pub expected: Option<f64>,
    prospects: Prospects,
}

impl Appraisal {
    /// It can take most of a second, so it is never made under the ledger's lock.
    pub fn new(target: Target, region: &Region) -> Self {
        let (cost, prospects) = (Measure::cost(target, region), Prospects::new(target, region));
        Self { cost, expected: prospects.expected, prospects }
    }

    pub fn expected_in(&self, interval: &Interval) -> f64 {
        self.prospects.of(interval)
    }

    /// Shortens `interval` to about `budget` and returns the rest, unless the rest would be a sliver.
    pub fn cut_front(&self, interval: &mut Interval, budget: f64) -> Option<Interval> {
        if self.cost.cut(interval, 1.25 * budget) == interval.end {
            return None;
        }
        let rest = Interval { start: self.cost.cut(interval, budget), end: interval.end.clone() };
        interval.end = rest.start.clone();
        Some(rest).filter(|rest| !rest.is_empty())
    }
}

/// By the id of a stage. Its search never changes, so an entry is never stale.
#[derive(Default)]
pub struct Appraisals(Mutex<HashMap<i64, Arc<Appraisal>>>);

impl Appraisals {
    pub fn get(&self, stage: i64) -> Option<Arc<Appraisal>> {
        self.all().get(&stage).cloned()
    }

    pub fn stages(&self) -> Vec<i64> {
        self.all().keys().copied().collect()
    }

    /// One can take megabytes, and a hunt goes through many stages. So those that no longer run make room.
    pub fn add(&self, stage: i64, appraisal: Appraisal, running: &HashSet<i64>) {
        let mut all = self.all();
        all.retain(|stage, _| running.contains(stage));
        all.insert(stage, Arc::new(appraisal));
    }

    fn all(&self) -> MutexGuard<'_, HashMap<i64, Arc<Appraisal>>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
