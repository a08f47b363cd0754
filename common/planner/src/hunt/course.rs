//! Steers a hunt on one machine, which searches one stage at a time.

use super::{Territory, plan};
use crate::{Measure, Prospects, Quarry, Stage, costs, map_on_threads, settles};
use cubes_common::{Interval, Target};
use std::collections::HashSet;

/// The k of a hunt, and where its stages stand.
pub struct Course {
    territories: Vec<Territory>,
    seed: Option<u64>,
    threads: usize,
    balances: Vec<Balance>,
}

struct Balance {
    cost_behind: f64,
    cost_ahead: f64,
    expected_behind: f64,
}

impl Course {
    /// A hunt on the very best ground.
    pub fn new(quarries: Vec<Quarry>, stages: &[Stage]) -> Self {
        Self::across(super::territories(&quarries), stages, None, 1)
    }

    /// `stages` are those that an earlier run left. Any for another k stay as they are. The rest is for [`plan`].
    pub fn across(territories: Vec<Territory>, stages: &[Stage], seed: Option<u64>, threads: usize) -> Self {
        Self { territories, seed, threads, balances: map_on_threads(stages, threads, Balance::of) }
    }

    /// The stages that a budget buys after these.
    pub fn plan(&self, stages: &[Stage], budget: f64) -> Vec<Stage> {
        let territories = map_on_threads(&self.territories, self.threads, |territory| {
            let own = stages.iter().filter(|stage| stage.k == territory.k()).map(|stage| stage.region);
            territory.clone().without(&Vec::from_iter(own))
        });
        let shares = territories.iter().zip(plan(&territories, budget, self.seed, self.threads));
        shares.filter_map(|(territory, share)| Some(Stage::new(territory.k(), share.region?))).collect()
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

    /// What is behind in one stage.
    pub fn cost_in(&self, index: usize) -> f64 {
        self.balances[index].cost_behind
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
        self.territories.retain(|territory| !solved.contains(&territory.k()));
        let hunted = HashSet::<Target>::from_iter(self.territories.iter().map(Territory::k));
        let is_open = |stage: &Stage| !stage.ahead().is_empty() && hunted.contains(&stage.k);
        if !stages.iter().any(is_open) {
            let new = self.plan(stages, left);
            self.balances.extend(map_on_threads(&new, self.threads, Balance::of));
            stages.extend(new);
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
        // A plan counts set-up, so the pace must too.
        let (before, after) = (cost.of(&behind), cost.of(&stage.ahead()));
        let [cost_behind, whole] = [before, before + after].map(|cost| cost + costs::of_set_up(cost));
        Self { cost_behind, cost_ahead: whole - cost_behind, expected_behind }
    }

    fn share_done(&self) -> f64 {
        self.cost_behind / (self.cost_behind + self.cost_ahead).max(f64::MIN_POSITIVE)
    }
}
