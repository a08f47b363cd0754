//! What the manual says of a campaign's states, with no code of the coordinator's.

use cubes_common::{Interval, Position, Region, Target};
use cubes_proto::v1::steer_request::Action;
use std::collections::BTreeSet;

#[derive(Default)]
pub struct ModelCampaign {
    pub name: String,
    pub ks: Vec<i64>,
    /// The widest of the regions that it was given.
    pub width: usize,
    pub stop_at_first: bool,
    pub budget: Option<f64>,
    pub core_hours: f64,
    /// The k that have a solution.
    pub found: BTreeSet<i64>,
    pub is_paused: bool,
    pub is_cancelled: bool,
    pub stages: Vec<ModelStage>,
}

pub struct ModelStage {
    pub name: String,
    pub k: i64,
    region: Region,
    pub searched: Vec<Searched>,
    /// Cross-checks are the coordinator's affair, so this is read from its ledger.
    pub has_checks: bool,
    /// Unless it follows its campaign.
    is_paused: Option<bool>,
    goes_past_solutions: bool,
    is_cancelled: bool,
    pub is_replaced: bool,
}

pub struct Searched {
    pub interval: Interval,
    pub host: String,
}

impl ModelCampaign {
    pub fn is_spent(&self) -> bool {
        self.budget.is_some_and(|budget| self.core_hours >= budget - 1e-9)
    }

    fn is_solved(&self, stage: &ModelStage) -> bool {
        self.stop_at_first && self.found.contains(&stage.k)
    }

    pub fn state_of(&self, at: usize) -> &'static str {
        let stage = &self.stages[at];
        if stage.gap().is_none() && !stage.has_checks {
            "complete"
        } else if self.is_cancelled || stage.is_cancelled {
            "cancelled"
        } else if self.is_solved(stage) && !stage.goes_past_solutions {
            "stopped"
        } else if stage.is_paused.unwrap_or(self.is_paused) {
            "paused"
        } else if self.is_spent() {
            "stopped"
        } else {
            "running"
        }
    }

    pub fn state(&self) -> &'static str {
        let has = |state| {
            (0..self.stages.len()).any(|at| !self.stages[at].is_replaced && self.state_of(at) == state)
        };
        match self.is_cancelled {
            true => "cancelled",
            false => ["running", "paused", "stopped", "cancelled"]
                .into_iter()
                .find(|state| has(*state))
                .unwrap_or("complete"),
        }
    }

    /// Whether the order is taken.
    pub fn order(&mut self, stage: Option<usize>, action: Action) -> bool {
        match (stage.map_or(self.state(), |at| self.state_of(at)), action) {
            ("complete", _) | ("cancelled", Action::Pause | Action::Resume) => return false,
            _ => {}
        }
        let is_pause = action == Action::Pause;
        match (stage, action) {
            (Some(at), Action::Cancel) => self.stages[at].is_cancelled = true,
            (None, Action::Cancel) => self.is_cancelled = true,
            (Some(at), _) => {
                self.stages[at].goes_past_solutions = !is_pause && self.is_solved(&self.stages[at]);
                self.stages[at].is_paused = Some(is_pause);
            }
            (None, _) => {
                let mut left = (0..self.stages.len())
                    .filter(|&at| !["complete", "cancelled"].contains(&self.state_of(at)));
                self.stop_at_first &= is_pause || !left.all(|at| self.is_solved(&self.stages[at]));
                self.is_paused = is_pause;
                for stage in &mut self.stages {
                    stage.is_paused = None;
                    stage.goes_past_solutions &= !is_pause;
                }
            }
        }
        true
    }

    /// Whether the addition is taken.
    pub fn fund(&mut self, core_hours: f64) -> bool {
        let is_taken = !self.is_cancelled && self.state() != "complete";
        self.budget = self.budget.map(|budget| if is_taken { budget + core_hours } else { budget });
        is_taken
    }

    /// How many cancelled stages are replaced. `None` if it is refused.
    pub fn widen(&mut self, width: usize) -> Option<usize> {
        if self.is_cancelled {
            return None;
        }
        self.width = width;
        let left = self
            .stages
            .iter_mut()
            .filter(|stage| stage.is_cancelled && !stage.is_replaced && stage.gap().is_some());
        Some(left.map(|stage| stage.is_replaced = true).count())
    }
}

impl ModelStage {
    pub fn new(name: String, (k, region): (Target, Region)) -> Self {
        Self {
            name,
            k: k.get(),
            region,
            searched: Vec::new(),
            has_checks: false,
            is_paused: None,
            goes_past_solutions: false,
            is_cancelled: false,
            is_replaced: false,
        }
    }

    /// Where the first ground that no interval covers starts.
    fn gap(&self) -> Option<Position> {
        let Interval { mut start, end } = self.region.interval();
        while let Some(next) = self.searched.iter().find(|done| done.interval.start == start) {
            start = next.interval.end.clone();
        }
        (start < end).then_some(start)
    }

    /// The region as far as it is searched for every d.
    pub fn front(&self) -> Option<Region> {
        let up_to = |gap: Position| {
            self.region.with_primes(self.region.bounds().pmin, Some((gap.p() - 1).into())).ok()
        };
        self.gap().map_or(Some(self.region), up_to)
    }

    pub fn reopen(&mut self, falls: impl Fn(&Searched) -> bool) {
        self.is_replaced &= !self.searched.iter().any(&falls);
        self.searched.retain(|done| !falls(done));
    }
}
