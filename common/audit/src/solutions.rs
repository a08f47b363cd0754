//! Sets each solution beside the interval that should have found it.
//!
//! A solution in ground that no interval covers is no fault. It came from a lease that was lost, from one
//! that is still out, or from work that was reopened.

use crate::faults::Faults;
use crate::ledger::Row;
use cubes_common::{Position, Region, Solution, Target};
use cubes_messages::v1;
use cubes_reference::Reference;
use std::collections::BTreeSet;

/// The positions of the solutions, in order.
pub struct Solutions(Vec<Position>);

impl Solutions {
    pub fn new(target: Target, region: &Region, stored: &[v1::Solution], faults: &mut Faults) -> Self {
        let (mut seen, mut positions) = (BTreeSet::new(), Vec::new());
        for solution in stored {
            let fault = match solution.check(target) {
                Err(error) => format!("is false: {error}"),
                Ok(solution) if !seen.insert(solution.clone()) => "is there twice".into(),
                Ok(solution) => match locate(&solution, region) {
                    None => "is outside the region, so no interval found it".into(),
                    // The first interval owns the small solutions, whatever their d.
                    Some(_) if *solution.z().as_abs() <= cubes_kernel::largest_z(target) => {
                        positions.push(region.interval().start);
                        continue;
                    }
                    Some(position) => {
                        positions.push(position);
                        continue;
                    }
                },
            };
            faults.add(format_args!(
                "the stored solution {:?} {fault}",
                [&solution.x, &solution.y, &solution.z]
            ));
        }
        positions.sort();
        Self(positions)
    }

    pub fn check(&self, row: &Row, faults: &mut Faults) {
        let before = |cut: &Position| self.0.partition_point(|position| position < cut) as u64;
        let stored = before(&row.interval.end) - before(&row.interval.start);
        if stored != row.found {
            faults.add_to(row, format_args!("found {} solutions, and {stored} are stored there", row.found));
        }
    }
}

/// The position of a solution, if the region holds it.
pub fn locate(solution: &Solution, region: &Region) -> Option<Position> {
    let sum = (solution.x().clone() + solution.y()).to_i64().filter(|_| !solution.is_trivial())?;
    let position = Reference::position(sum, solution.z().to_i128()?);
    region.heights(sum, position.p()).contains(&position.z()).then_some(position)
}
