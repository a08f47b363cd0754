//! Sorts the lanes of a batch into classes, within which the congruences and a hunt treat all alike.

use super::Lanes;
use crate::roots::Lane;
use crate::tuning::{BATCH_LANES, CLASS_LANES};
use cubes_common::Weights;
use cubes_numbers::congruences::Congruences;

/// A lane's class depends only on B modulo this.
const PERIOD: u64 = 4 * 27 * 7 * 13;

/// The lanes whose classes are looked up together.
const GROUP: usize = 256;

pub struct Classes {
    /// One B of each class.
    members: Vec<i64>,
    /// For each b modulo [`PERIOD`] that is coprime to 6, the number of its class.
    numbers: Box<[u8; PERIOD as usize]>,
}

pub struct Batch {
    pub(in crate::sieve) classes: Vec<Lanes>,
}

impl Classes {
    pub fn new(congruences: &Congruences, weights: Option<&Weights>) -> Self {
        // Only B³ matters to a prime's points, whatever the fixed part is.
        let telling = weights
            .into_iter()
            .flat_map(Weights::points)
            .filter(|(_, points)| points.iter().any(|&n| n != points[0]));
        let cube_modulus: i64 = telling.map(|(q, _)| i64::from(q)).product();
        assert!(
            [congruences.class_modulus, cube_modulus].iter().all(|&modulus| PERIOD as i64 % modulus == 0)
        );
        let key = |signed: i64| (signed % congruences.class_modulus, signed.pow(3) % cube_modulus);
        let (mut members, mut numbers) = (Vec::new(), bytemuck::zeroed_box::<[u8; PERIOD as usize]>());
        for signed in (1..PERIOD as i64).step_by(6) {
            let number = members.iter().take_while(|&&member| key(member) != key(signed)).count();
            if number == members.len() {
                members.push(signed);
            }
            for b in [signed, PERIOD as i64 - signed] {
                numbers[b as usize] =
                    number.try_into().expect("at most 9·15 classes for k = 3, and 2·15 for others");
            }
        }
        Self { members, numbers }
    }

    /// Enough lanes for long runs in each class.
    pub fn batch_lanes(&self) -> usize {
        (CLASS_LANES * self.members.len() / 2).clamp(BATCH_LANES, 4 * BATCH_LANES)
    }
}

impl Batch {
    pub fn new(classes: &Classes) -> Self {
        Self { classes: classes.members.iter().copied().map(Lanes::new).collect() }
    }

    /// Replaces the lanes with these, which must be in rising order.
    pub fn fill(&mut self, classes: &Classes, leakiness: f32, lanes: &[Lane]) {
        self.classes.iter_mut().for_each(|class| class.clear(leakiness));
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
