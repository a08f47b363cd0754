//! What the coordinator works out once for each campaign: the cost and the yield of any interval.
//!
//! *Cost* is the kernel's estimate in seconds on a reference core, and *speed* is cost done in a second.

use cubes_common::{Interval, Region, Target};
use cubes_planner::{Measure, Prospects};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

pub struct Plan {
    pub target: Target,
    pub region: Region,
    pub cost: Measure,
    /// The solutions that the region should hold, if a density is known.
    pub expected: Option<f64>,
    prospects: Prospects,
}

impl Plan {
    pub async fn make(target: Target, region: Region) -> Self {
        let make = move || {
            let (cost, prospects) = (Measure::cost(target, &region), Prospects::new(target, &region));
            Self { target, region, cost, expected: prospects.expected, prospects }
        };
        tokio::task::spawn_blocking(make).await.expect("planning does not panic")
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

/// Plans by campaign id. A campaign's search never changes, so an entry is never stale.
#[derive(Default)]
pub struct Plans(Mutex<HashMap<i64, (Arc<Plan>, Instant)>>);

impl Plans {
    /// A hunt's plan can take megabytes, and it goes through many stages.
    const KEPT_UNUSED: Duration = Duration::from_secs(4 * 3600);

    pub fn get(&self, id: i64) -> Option<Arc<Plan>> {
        let mut plans = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (plan, used) = plans.get_mut(&id)?;
        *used = Instant::now();
        Some(plan.clone())
    }

    pub fn keep(&self, id: i64, plan: Plan) -> Arc<Plan> {
        let (mut plans, now) = (self.0.lock().unwrap_or_else(PoisonError::into_inner), Instant::now());
        plans.retain(|_, (_, used)| now.duration_since(*used) < Self::KEPT_UNUSED);
        plans.entry(id).or_insert((Arc::new(plan), now)).0.clone()
    }
}
