//! When a hunt plans its next stages, and for how much.
//!
//! It does so as late as it can, when its waiting work runs low. By then it knows best how fast its workers are,
//! and which k are solved. So one rule spends a first budget, more budget, what a solved k has left, what a
//! wrong guess of the speed has left, and an allocation with no end.

use super::sizing::Policy;

/// Work runs low when it would last the fleet for only so many units' time. Below that, units would shrink.
const LOW_UNITS: f64 = 3.0;
/// A hunt with no budget plans for so many units' time at least: six hours, by default.
const LEAST_UNITS: f64 = 36.0;
/// Of what is left. Cross-checks need a little, and a stage that is finished proves more than one that nearly is.
const SHARE_PLANNED: f64 = 0.98;
/// Of a budget, or of an addition to one.
const SHARE_NOT_WORTH_A_STAGE: f64 = 0.03;

/// A hunt's accounts. `pace` turns its core-hours into cost.
#[derive(Clone, Copy, Debug)]
pub struct Standing {
    pub budget: Option<f64>,
    /// See [`crumb`].
    pub crumb: f64,
    pub core_hours: f64,
    pub pace: f64,
    pub cost_done: f64,
    /// What is left of the stages that it still wants, and the part of that which is not leased.
    pub cost_wanted: f64,
    pub waiting: f64,
    pub fleet_speed: f64,
}

/// The core-hours that a hunt may leave unspent, when it has been given so many more.
pub fn crumb(added: f64) -> f64 {
    SHARE_NOT_WORTH_A_STAGE * added.max(0.0)
}

pub fn runs_low(waiting: f64, fleet_speed: f64, policy: &Policy) -> bool {
    // The sum of what waits has rounding errors.
    waiting <= LOW_UNITS * policy.unit_time.as_secs_f64() * fleet_speed + 1e-3
}

impl Standing {
    pub fn of_new_hunt(budget: Option<f64>, pace: f64, fleet_speed: f64) -> Self {
        Self {
            budget,
            crumb: 0.0,
            core_hours: 0.0,
            pace,
            cost_done: 0.0,
            cost_wanted: 0.0,
            waiting: 0.0,
            fleet_speed,
        }
    }

    /// For a hunt that runs low. `None` if it is to plan nothing now.
    pub fn cost_to_plan(&self, policy: &Policy) -> Option<f64> {
        let Some(budget) = self.budget else {
            // Doubling keeps the stages few.
            let least = LEAST_UNITS * policy.unit_time.as_secs_f64() * self.fleet_speed.max(self.pace);
            return Some(least.max(self.cost_done + self.cost_wanted));
        };
        let as_cost = |core_hours: f64| 3600.0 * core_hours * self.pace;
        let spare = as_cost(budget - self.core_hours) - self.cost_wanted;
        // While more waits than is spare, a small error in the pace would be a large one in the plan.
        (spare > as_cost(self.crumb).max(self.waiting)).then_some(SHARE_PLANNED * spare)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    const POLICY: Policy = Policy {
        lease: Duration::from_secs(120),
        checkpoint: Duration::from_secs(20),
        unit_time: Duration::from_secs(600),
        check_share: 0.0,
    };

    #[test]
    fn a_budget_is_planned_once_and_its_rest_only_when_that_is_clear() {
        let new = Standing { crumb: crumb(100.0), ..Standing::of_new_hunt(Some(100.0), 0.5, 0.0) };
        assert_eq!(new.cost_to_plan(&POLICY), Some(0.98 * 180_000.0));
        let planned = Standing { cost_wanted: 176_400.0, waiting: 176_400.0, ..new };
        assert_eq!(planned.cost_to_plan(&POLICY), None);
        // The workers prove to be half as fast again.
        assert_eq!(Standing { pace: 0.75, ..planned }.cost_to_plan(&POLICY), None);
        let late = Standing { pace: 0.75, core_hours: 64.0, cost_wanted: 3600.0, waiting: 1000.0, ..planned };
        assert_eq!(late.cost_to_plan(&POLICY), Some(0.98 * 93_600.0));
        assert_eq!(
            Standing { core_hours: 98.0, cost_wanted: 0.0, waiting: 0.0, ..late }.cost_to_plan(&POLICY),
            None
        );
    }

    #[test]
    fn with_no_budget_it_doubles_and_lasts_the_fleet_six_hours() {
        let plan = |cost_done, fleet_speed| {
            Standing { cost_done, ..Standing::of_new_hunt(None, 1.0, fleet_speed) }.cost_to_plan(&POLICY)
        };
        assert_eq!([plan(0.0, 0.0), plan(1e6, 10.0), plan(1e6, 1000.0)], [21_600.0, 1e6, 2.16e7].map(Some));
        assert!(
            runs_low(0.0, 0.0, &POLICY)
                && runs_low(18_000.0, 10.0, &POLICY)
                && !runs_low(19_000.0, 10.0, &POLICY)
        );
    }
}
