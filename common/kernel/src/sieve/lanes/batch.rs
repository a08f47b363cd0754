//! Sorts the lanes of a batch into classes, within which the congruences treat all alike.

use super::Lanes;
use crate::roots::Lane;
use crate::tuning::{BATCH_LANES, CLASS_LANES, HUNT_BATCH_LANES};
use cubes_numbers::congruences::Congruences;

/// A lane's class depends only on B modulo this.
const PERIOD: u64 = 4 * 27;

/// The lanes whose classes are looked up together.
const GROUP: usize = 256;

pub struct Classes {
    /// One B of each class.
    members: Vec<i64>,
    /// For each b modulo [`PERIOD`] that is coprime to 6, the number of its class.
    numbers: [u8; PERIOD as usize],
    /// Whether the lanes of each class go on shelves.
    is_hunt: bool,
}

pub struct Batch {
    pub(in crate::sieve) classes: Vec<Lanes>,
}

impl Classes {
    pub fn new(congruences: &Congruences, is_hunt: bool) -> Self {
        let (period, modulus) = (PERIOD as usize, congruences.class_modulus as usize);
        assert!(period.is_multiple_of(modulus));
        let mut numbers = [0; PERIOD as usize];
        for signed in (1..period).step_by(6) {
            let number = (signed % modulus / 6) as u8;
            (numbers[signed], numbers[period - signed]) = (number, number);
        }
        Self { members: (1..modulus as i64).step_by(6).collect(), numbers, is_hunt }
    }

    /// Enough lanes for long runs in each class, and on each shelf.
    pub fn batch_lanes(&self) -> usize {
        if self.is_hunt { HUNT_BATCH_LANES } else { BATCH_LANES.max(CLASS_LANES * self.members.len()) }
    }
}

impl Batch {
    pub fn new(classes: &Classes) -> Self {
        Self { classes: classes.members.iter().map(|&class| Lanes::new(class, classes.is_hunt)).collect() }
    }

    /// Replaces the lanes with these, which must be in rising order.
    pub fn fill(&mut self, classes: &Classes, leakiness: f32, lanes: &[Lane]) {
        self.classes.iter_mut().for_each(|class| class.clear(leakiness));
        self.sort(classes, lanes);
        for Lanes { lanes, shelves, .. } in &mut self.classes {
            shelves.iter_mut().for_each(|shelves| shelves.fill(lanes));
        }
    }

    fn sort(&mut self, classes: &Classes, lanes: &[Lane]) {
        if let [only] = &mut self.classes[..] {
            return only.lanes.extend_from_slice(lanes);
        }
        // Looking the classes up first lets the processor see which pushes depend on each other.
        for lanes in lanes.chunks(GROUP) {
            let mut numbers = [0; GROUP];
            for (number, lane) in numbers.iter_mut().zip(lanes) {
                *number = classes.numbers[(lane.modulus % PERIOD) as usize];
            }
            for (number, lane) in numbers.into_iter().zip(lanes) {
                self.classes[usize::from(number)].lanes.push(*lane);
            }
        }
    }
}
