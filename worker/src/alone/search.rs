//! A complete search of one region, for one k after another.

use super::checkpoint_file::Command;
use super::{Audience, Headway, Runner};
use crate::timing::Machine;
use anyhow::Context;
use cubes_common::{Region, Target};
use cubes_planner::Stage;
use std::path::Path;

pub struct LocalSearch {
    pub runner: Runner,
    targets: Vec<Target>,
    region: Region,
    /// The k that this run has taken up.
    begun: usize,
}

impl LocalSearch {
    /// Reads from the checkpoint file what was done so far, or makes it.
    pub fn open(
        machine: Machine,
        file: Option<&Path>,
        targets: &[Target],
        region: Region,
    ) -> anyhow::Result<Self> {
        let runner = Runner::open(machine, file, Command::search(targets, region))?;
        Ok(Self { runner, targets: targets.to_vec(), region, begun: 0 })
    }

    /// Searches the rest of the region for the next k. False if it was interrupted.
    pub fn search_next(&mut self, audience: &mut dyn Audience) -> anyhow::Result<bool> {
        let (index, runner) = (self.begun, &mut self.runner);
        let k = *self.targets.get(index).context("every k has been searched")?;
        self.begun += 1;
        if index == runner.work.stages.len() {
            runner.work.stages.push(Stage::new(k, self.region));
        }
        audience.found(&runner.stages()[index].done.solutions)?;
        let ahead = runner.stages()[index].ahead();
        if !ahead.is_empty() && !runner.is_interrupted() {
            let kernel = runner.kernel(index);
            runner.sweep((index, &kernel), ahead.end, audience, |runner| {
                let stage = &runner.stages()[index];
                let [behind, ahead] = [stage.behind(), stage.ahead()].map(|part| kernel.cost().of(&part));
                let share = behind / (behind + ahead).max(f64::MIN_POSITIVE);
                (Headway { share, roots: stage.done.tally.roots, expected: None }, true)
            })?;
        }
        let is_complete = runner.stages()[index].ahead().is_empty();
        if !is_complete || self.begun == self.targets.len() {
            runner.save()?;
        }
        Ok(is_complete)
    }
}
