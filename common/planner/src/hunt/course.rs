//! Steers a hunt on one machine, which searches one stage at a time.

use super::hunt;
use crate::{Measure, Prospects, Quarry, Stage, settles};
use cubes_common::Interval;

/// The k of a hunt, and where its stages stand.
pub struct Course {
    quarries: Vec<Quarry>,
    balances: Vec<Balance>,
}

struct Balance {
    cost_behind: f64,
    cost_ahead: f64,
    expected_behind: f64,
}

impl Course {
    /// `stages` are those that an earlier run left.
    pub fn new(quarries: Vec<Quarry>, stages: &[Stage]) -> Self {
        let mut course = Self { quarries, balances: Vec::new() };
        stages.iter().for_each(|stage| course.add(stage));
        course
    }

    fn add(&mut self, stage: &Stage) {
        self.quarries
            .iter_mut()
            .filter(|quarry| quarry.k == stage.k)
            .for_each(|quarry| quarry.searched.push(stage.region));
        self.balances.push(Balance::of(stage));
    }

    /// Takes note of a turn's work.
    pub fn update(&mut self, stages: &[Stage], index: usize) {
        self.balances[index] = Balance::of(&stages[index]);
    }

    /// In all that has been searched.
    pub fn expected(&self, mut counts: impl FnMut(usize) -> bool) -> f64 {
        self.balances
            .iter()
            .enumerate()
            .filter(|&(index, _)| counts(index))
            .map(|(_, at)| at.expected_behind)
            .sum()
    }

    pub fn cost_behind(&self) -> f64 {
        self.balances.iter().map(|balance| balance.cost_behind).sum()
    }

    /// The stage to search next, and a part of it that costs at most `longest`. `None` if the hunt is over.
    ///
    /// The stage that is furthest behind goes first. If what is `left` of the budget does not reach, each gets
    /// its share. Once all are searched, or their k solved, it buys further ones, which are added to `stages`.
    pub fn next_turn(
        &mut self,
        stages: &mut Vec<Stage>,
        left: f64,
        longest: f64,
    ) -> Option<(usize, Interval)> {
        let solved = Vec::from_iter(
            stages.iter().filter(|stage| stage.done.solutions.iter().any(settles)).map(|stage| stage.k),
        );
        self.quarries.retain(|quarry| !solved.contains(&quarry.k));
        let is_open = |stage: &Stage| !stage.ahead().is_empty() && !solved.contains(&stage.k);
        if !stages.iter().any(is_open) {
            let planned = self.quarries.iter().zip(hunt(&self.quarries, left));
            for stage in
                Vec::from_iter(planned.filter_map(|(quarry, region)| Some(Stage::new(quarry.k, region?))))
            {
                self.add(&stage);
                stages.push(stage);
            }
        }
        let open = || self.balances.iter().enumerate().filter(|&(index, _)| is_open(&stages[index]));
        let (index, balance) = open().min_by(|a, b| a.1.share_done().total_cmp(&b.1.share_done()))?;
        let affordable = left / open().map(|(_, balance)| balance.cost_ahead).sum::<f64>();
        let (Stage { k, region, .. }, ahead) = (&stages[index], stages[index].ahead());
        let cost = if affordable < 1.0 { longest.min(affordable * balance.cost_ahead) } else { longest };
        Some((index, Interval { end: Measure::cost(*k, region).cut(&ahead, cost), start: ahead.start }))
    }
}

impl Balance {
    fn of(stage: &Stage) -> Self {
        let (cost, behind) = (Measure::cost(stage.k, &stage.region), stage.behind());
        let expected_behind =
            if behind.is_empty() { 0.0 } else { Prospects::new(stage.k, &stage.region).of(&behind) };
        Self { cost_behind: cost.of(&behind), cost_ahead: cost.of(&stage.ahead()), expected_behind }
    }

    fn share_done(&self) -> f64 {
        self.cost_behind / (self.cost_behind + self.cost_ahead).max(f64::MIN_POSITIVE)
    }
}
