//! How long units and leases are.

use cubes_common::limits;
use std::time::Duration;

/// The fleet that the default times suit. A larger one gets longer times, and so makes no more calls.
const USUAL_FLEET: f64 = 10_000.0;
/// More than a certificate holds: the work of some ground is less than its cost, and not all of it may be claimed.
pub const RECEIPTS_ASKED: f64 = 3.0 * limits::RECEIPTS as f64;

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

/// Which times of a [`Policy`] grow with the fleet.
#[derive(Clone, Copy, Debug, Default)]
pub struct Growth {
    pub lease: bool,
    /// It grows only along with the lease.
    pub checkpoint: bool,
    pub unit_time: bool,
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
    /// The times for so many workers.
    pub fn for_fleet(self, growth: Growth, workers: u64) -> Self {
        let factor = (workers as f64 / USUAL_FLEET).max(1.0);
        let grown = |time: Duration, grows: bool| if grows { time.mul_f64(factor) } else { time };
        Self {
            lease: grown(self.lease, growth.lease),
            checkpoint: grown(self.checkpoint, growth.checkpoint && growth.lease),
            unit_time: grown(self.unit_time, growth.unit_time),
            ..self
        }
    }

    /// A worker that is not heard for this long no longer counts as present, though it keeps its lease.
    pub fn quiet(&self) -> Duration {
        (2 * self.checkpoint).max(self.lease / 3)
    }

    /// The cost to hand to a worker.
    pub fn budget(&self, demand: Demand) -> f64 {
        let longest = self.unit_time.as_secs_f64() / if demand.measured { 1.0 } else { 20.0 };
        // Half of the time that the fleet needs for the rest, so that all its workers finish together.
        let near_end = demand.waiting_cost / demand.fleet_speed.max(demand.speed) / 2.0;
        let shortest = self.checkpoint.as_secs_f64() / 10.0;
        demand.speed * near_end.max(shortest).min(longest)
    }
}

/// The least worth of the receipts that a unit must yield, once so much of its stage's cost is handed out.
///
/// All that came before were asked for as many or more, so the stage can be certified wherever it stops. They add
/// up only as the logarithm of its size.
pub fn receipt_worth(handed_out: f64) -> f64 {
    handed_out / RECEIPTS_ASKED
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;

    pub const POLICY: Policy = Policy {
        lease: Duration::from_secs(120),
        checkpoint: Duration::from_secs(20),
        unit_time: Duration::from_secs(600),
        check_share: 0.0,
    };

    #[test]
    fn units_follow_speed_and_shrink_near_the_end() {
        let demand = Demand { speed: 8.0, measured: true, waiting_cost: 1e9, fleet_speed: 1000.0 };
        assert_eq!(POLICY.budget(demand), 8.0 * 600.0);
        assert_eq!(POLICY.budget(Demand { measured: false, ..demand }), 8.0 * 30.0);
        assert_eq!(POLICY.budget(Demand { waiting_cost: 1e5, ..demand }), 8.0 * 50.0);
        assert_eq!(POLICY.budget(Demand { waiting_cost: 1.0, ..demand }), 8.0 * 2.0);
    }

    #[test]
    fn times_grow_with_a_large_fleet_unless_they_were_given() {
        let times = |growth, workers| {
            let Policy { lease, checkpoint, unit_time, .. } = POLICY.for_fleet(growth, workers);
            [lease, checkpoint, unit_time].map(|time| time.as_secs())
        };
        let all = Growth { lease: true, checkpoint: true, unit_time: true };
        assert_eq!([times(all, 0), times(all, 10_000)], [[120, 20, 600]; 2]);
        assert_eq!(times(all, 100_000), [1200, 200, 6000]);
        assert_eq!(times(Growth { lease: false, ..all }, 100_000), [120, 20, 6000]);
        assert_eq!(times(Growth { checkpoint: false, unit_time: false, ..all }, 100_000), [1200, 20, 600]);
    }
}
