//! How long units and leases are. These are plain functions, apart from the database and the network.
//!
//! *Cost* is the kernel's estimate in seconds on a reference core, and *speed* is cost done in a second.

use cubes_common::{Interval, Region, Target};
use cubes_kernel::{Densities, Measure, expected_solutions};
use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

/// The operator's settings for leases.
#[derive(Clone, Copy, Debug)]
pub struct Policy {
    /// How long a silent worker keeps its unit.
    pub lease: Duration,
    /// How often workers report.
    pub checkpoint: Duration,
    /// How long a unit should take.
    pub unit_time: Duration,
    /// The share of intervals that another worker searches again.
    pub check_share: f64,
}

/// What the size of a unit depends on.
#[derive(Clone, Copy)]
pub struct Demand {
    pub speed: f64,
    /// Whether that speed is measured, rather than guessed.
    pub measured: bool,
    pub waiting_cost: f64,
    /// The summed speed of all workers present.
    pub fleet_speed: f64,
}

impl Policy {
    /// The cost to hand to a worker.
    pub fn budget(&self, demand: Demand) -> f64 {
        let longest = self.unit_time.as_secs_f64() / if demand.measured { 1.0 } else { 20.0 };
        // Half of the time that the fleet needs for the rest, so that all its workers finish together.
        let near_end = demand.waiting_cost / demand.fleet_speed.max(demand.speed) / 2.0;
        let shortest = self.checkpoint.as_secs_f64() / 10.0;
        demand.speed * near_end.max(shortest).min(longest)
    }
}

/// What the coordinator works out once for each campaign.
pub struct Plan {
    pub target: Target,
    pub region: Region,
    pub cost: Measure,
    /// The solutions that the region should hold, if a density is known.
    pub expected: Option<f64>,
    solutions: Measure,
    solutions_in_region: f64,
}

impl Plan {
    pub async fn make(target: Target, region: Region) -> Self {
        let make = move || {
            let (cost, solutions) = (Measure::cost(target, &region), Measure::solutions(target, &region));
            let expected =
                Densities::of(target).map(|densities| expected_solutions(target, densities, &region));
            Self {
                target,
                region,
                cost,
                expected,
                solutions_in_region: solutions.of(&region.interval()),
                solutions,
            }
        };
        tokio::task::spawn_blocking(make).await.expect("planning does not panic")
    }

    pub fn expected_in(&self, interval: &Interval) -> f64 {
        let scale = self
            .expected
            .filter(|_| self.solutions_in_region > 0.0)
            .map(|all| all / self.solutions_in_region);
        scale.map_or(0.0, |scale| scale * self.solutions.of(interval))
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
pub struct Plans(Mutex<HashMap<i64, Arc<Plan>>>);

impl Plans {
    pub fn get(&self, id: i64) -> Option<Arc<Plan>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).get(&id).cloned()
    }

    pub fn keep(&self, id: i64, plan: Plan) -> Arc<Plan> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).entry(id).or_insert(Arc::new(plan)).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_follow_speed_and_shrink_near_the_end() {
        let [lease, checkpoint, unit_time] = [120, 20, 600].map(Duration::from_secs);
        let policy = Policy { lease, checkpoint, unit_time, check_share: 0.0 };
        let demand = Demand { speed: 8.0, measured: true, waiting_cost: 1e9, fleet_speed: 1000.0 };
        assert_eq!(policy.budget(demand), 8.0 * 600.0);
        assert_eq!(policy.budget(Demand { measured: false, ..demand }), 8.0 * 30.0);
        assert_eq!(policy.budget(Demand { waiting_cost: 1e5, ..demand }), 8.0 * 50.0);
        assert_eq!(policy.budget(Demand { waiting_cost: 1.0, ..demand }), 8.0 * 2.0);
    }
}
