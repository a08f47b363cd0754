//! When a hunt plans its next stages, and for how much.
//!
//! It does so as late as it can, when its waiting work runs low. By then it knows best how fast its workers are,
//! and which k are solved. So one rule spends a first budget, more budget, what a solved k has left, what a
//! wrong guess of the speed has left, and an allocation with no end.
//!
//! A stage that is planned for faster workers than come is cut short, and yields much less than a smaller one
//! would have. So a large budget first buys a few small stages as *scouts*, and the rest as soon as those are timed.

use super::sizing::Policy;
use cubes_planner::SHARE_NOT_WORTH_A_STAGE;

/// Work runs low when it would last the fleet for only so many units' time. Below that, units would shrink.
const LOW_UNITS: f64 = 3.0;
/// A hunt with no budget plans for so many units' time at least: six hours, by default.
const LEAST_UNITS: f64 = 36.0;
/// Of what is left. Cross-checks need a little, and a stage that is finished proves more than one that nearly is.
const SHARE_PLANNED: f64 = 0.98;
/// Of a budget of at least so many core-hours.
const SHARE_OF_SCOUTS: f64 = 0.01;
const LEAST_TO_SCOUT: f64 = 100.0;

/// A hunt's accounts. `pace` turns its core-hours into cost.
#[derive(Clone, Copy, Debug)]
pub struct Accounts {
    pub budget: Option<f64>,
    /// See [`crumb`].
    pub crumb: f64,
    pub core_hours: f64,
    pub pace: f64,
    /// Whether a worker has timed one of its regions.
    pub is_timed: bool,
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

impl Accounts {
    pub fn of_new_hunt(budget: Option<f64>, pace: f64, fleet_speed: f64) -> Self {
        Self {
            budget,
            crumb: 0.0,
            core_hours: 0.0,
            pace,
            is_timed: false,
            cost_done: 0.0,
            cost_wanted: 0.0,
            waiting: 0.0,
            fleet_speed,
        }
    }

    /// For a hunt that runs low, or whose scouts are timed: the cost to plan. `None` if it is to plan nothing now.
    pub fn cost_to_plan(&self, policy: &Policy) -> Option<f64> {
        let Some(budget) = self.budget else {
            // Doubling keeps the stages few.
            let least = LEAST_UNITS * policy.unit_time.as_secs_f64() * self.fleet_speed.max(self.pace);
            return Some(least.max(self.cost_done + self.cost_wanted));
        };
        let as_cost = |core_hours: f64| 3600.0 * core_hours * self.pace;
        let spare = as_cost(budget - self.core_hours) - self.cost_wanted;
        // While more waits than is spare, a small error in the pace would be a large one in the plan.
        let all = (spare > as_cost(self.crumb).max(self.waiting)).then_some(SHARE_PLANNED * spare)?;
        if budget >= LEAST_TO_SCOUT && !self.is_timed && self.cost_done <= self.cost_wanted {
            return (self.cost_wanted == 0.0).then_some(SHARE_OF_SCOUTS * spare);
        }
        Some(all)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::rules::sizing::tests::POLICY;

    fn plan(accounts: Accounts) -> Option<f64> {
        accounts.cost_to_plan(&POLICY)
    }

    #[test]
    fn a_budget_is_planned_once_and_its_rest_only_when_that_is_clear() {
        let new =
            Accounts { crumb: crumb(100.0), is_timed: true, ..Accounts::of_new_hunt(Some(100.0), 0.5, 0.0) };
        assert_eq!(plan(new), Some(0.98 * 180_000.0));
        let planned = Accounts { cost_wanted: 176_400.0, waiting: 176_400.0, ..new };
        assert_eq!(plan(planned), None);
        // The workers prove to be half as fast again.
        assert_eq!(plan(Accounts { pace: 0.75, ..planned }), None);
        let late = Accounts { pace: 0.75, core_hours: 64.0, cost_wanted: 3600.0, waiting: 1000.0, ..planned };
        assert_eq!(plan(late), Some(0.98 * 93_600.0));
        assert_eq!(plan(Accounts { core_hours: 98.0, cost_wanted: 0.0, waiting: 0.0, ..late }), None);
    }

    #[test]
    fn a_large_budget_waits_until_its_scouts_are_timed_or_half_done() {
        assert_eq!(plan(Accounts::of_new_hunt(Some(10.0), 1.0, 0.0)), Some(0.98 * 36_000.0));
        let new = Accounts::of_new_hunt(Some(1000.0), 1.0, 0.0);
        assert_eq!(plan(new), Some(36_000.0));
        let scouting = Accounts { cost_wanted: 36_000.0, pace: 0.5, ..new };
        assert_eq!(plan(scouting), None);
        for measured in
            [Accounts { is_timed: true, ..scouting }, Accounts { cost_done: 40_000.0, ..scouting }]
        {
            assert_eq!(plan(measured), Some(0.98 * 1_764_000.0));
        }
    }

    #[test]
    fn with_no_budget_it_doubles_and_lasts_the_fleet_six_hours() {
        let after = |cost_done, fleet_speed| {
            plan(Accounts { cost_done, ..Accounts::of_new_hunt(None, 1.0, fleet_speed) })
        };
        assert_eq!(
            [after(0.0, 0.0), after(1e6, 10.0), after(1e6, 1000.0)],
            [21_600.0, 1e6, 2.16e7].map(Some)
        );
        assert!(
            runs_low(0.0, 0.0, &POLICY)
                && runs_low(18_000.0, 10.0, &POLICY)
                && !runs_low(19_000.0, 10.0, &POLICY)
        );
    }
}
