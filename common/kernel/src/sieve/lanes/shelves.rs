//! A hunt's order of lanes: on shelves by B³ modulo 7 and 13, so that it wants or skips whole stretches of them.

use crate::roots::Lane;
use cubes_common::Weights;
use std::ops::Range;

const _: () = assert!(matches!(Weights::PRIMES, [2, 7, 13]), "the odd lanes of a shelf must have one score");

pub const SHELVES: usize = 3 * 5;

/// The lanes whose shelves fit in the bits of one word.
const GROUP: usize = u64::BITS as usize;

/// A lane's shelf depends only on b modulo this. The 3 decides the sign of B.
const PERIOD: usize = 3 * 7 * 13;

static SHELF_OF_LANE: [u8; PERIOD] = {
    let (mut shelves, mut b) = ([0; PERIOD], 0);
    while b < PERIOD {
        shelves[b] = shelf_of(if b % 3 == 1 { b as i64 } else { -(b as i64) }) as u8;
        b += 1;
    }
    shelves
};

/// Numbers have the same shelf if their cubes agree modulo 7 and 13.
#[inline(always)]
pub const fn shelf_of(signed: i64) -> usize {
    const MODULO_7: [usize; 7] = [0, 1, 1, 2, 1, 2, 2];
    const MODULO_13: [usize; 13] = [0, 1, 2, 1, 3, 2, 2, 4, 4, 1, 3, 4, 3];
    5 * MODULO_7[signed.rem_euclid(7) as usize] + MODULO_13[signed.rem_euclid(13) as usize]
}

#[derive(Default)]
pub struct Shelves {
    /// Shelf after shelf, and rising on each.
    pub(super) lanes: Vec<Lane>,
    /// For each group of the lanes in rising order, and one more.
    groups: Vec<Group>,
}

#[derive(Clone, Copy, Default)]
struct Group {
    /// For each shelf, a bit for each lane that is on it, and where the first of those is put.
    members: [u64; SHELVES],
    places: [u32; SHELVES],
}

impl Shelves {
    /// Replaces the lanes with these, which must be in rising order.
    pub(super) fn fill(&mut self, rising: &[Lane]) {
        self.groups.clear();
        self.groups.resize(rising.len() / GROUP + 1, Group::default());
        for (lanes, group) in rising.chunks(GROUP).zip(&mut self.groups) {
            for (bit, lane) in lanes.iter().enumerate() {
                group.members[usize::from(SHELF_OF_LANE[(lane.modulus % PERIOD as u64) as usize])] |=
                    1 << bit;
            }
        }
        self.lanes.clear();
        for shelf in 0..SHELVES {
            for (first, group) in (0..).step_by(GROUP).zip(&mut self.groups) {
                group.places[shelf] = self.lanes.len() as u32;
                let mut members = group.members[shelf];
                while members != 0 {
                    self.lanes.push(rising[first + members.trailing_zeros() as usize]);
                    members &= members - 1;
                }
            }
        }
    }

    /// The places of those lanes with numbers in a range that are on one shelf.
    #[inline(always)]
    pub fn places(&self, shelf: usize, among: Range<usize>) -> Range<usize> {
        let [start, end] = [among.start, among.end].map(
            #[inline(always)]
            |lane| {
                let Group { members, places } = &self.groups[lane / GROUP];
                (places[shelf] + (members[shelf] & ((1 << (lane % GROUP)) - 1)).count_ones()) as usize
            },
        );
        start..end
    }
}
