//! Sorts the lanes of a batch into the classes that the congruences tell apart.

use super::Lanes;
use crate::roots::Lane;
use crate::simd::{Simd, stage};
use cubes_numbers::congruences::Congruences;

pub struct Batch {
    pub(in crate::sieve) classes: Vec<Lanes>,
    class_modulus: u8,
    /// Scratch memory: B, the first start and the class of each lane.
    signed: Vec<i64>,
    starts: Vec<i64>,
    keys: Vec<u8>,
}

impl Batch {
    pub fn new(congruences: &Congruences) -> Self {
        let modulus = congruences.class_modulus;
        assert!([6, 12, 54, 108].contains(&modulus));
        let classes = (1..modulus).step_by(6).map(Lanes::new).collect();
        Self {
            classes,
            class_modulus: modulus as u8,
            signed: Vec::new(),
            starts: Vec::new(),
            keys: Vec::new(),
        }
    }

    /// Replaces the lanes with these, which must be in rising order, and fewer than 2^15.
    pub fn fill<S: Simd>(&mut self, simd: S, leakiness: f32, lanes: &[Lane]) {
        assert!(lanes.len() < 1 << 15);
        simd.run(
            stage::Lanes,
            #[inline(always)]
            || {
                self.give_signs(lanes);
                for class in &mut self.classes {
                    let key = class_key(class.class as u32, class.class as u32, self.class_modulus);
                    class.leakiness = leakiness;
                    class.take(simd, &self.keys, key, [&self.signed, &self.starts]);
                }
            },
        );
    }

    /// Written so that the compiler can use vectors, which divide only 32-bit numbers.
    #[inline(always)]
    fn give_signs(&mut self, lanes: &[Lane]) {
        self.signed.resize(lanes.len(), 0);
        self.starts.resize(lanes.len(), 0);
        self.keys.resize(lanes.len(), 0);
        let columns = self.signed.iter_mut().zip(&mut self.starts).zip(&mut self.keys);
        for (lane, ((signed, start), key)) in lanes.iter().zip(columns) {
            // 2^18 ≡ 1 (mod 27).
            let (b, root, low_18) = (lane.modulus as i64, lane.root as i64, (1 << 18) - 1);
            let folded = ((b & low_18) + (b >> 18 & low_18) + (b >> 36)) as u32;
            let negative = folded % 3 == 2;
            *signed = if negative { -b } else { b };
            *start = root - if negative & (root != 0) { b } else { 0 };
            let modulo_27 = if negative { (27 << 24) - folded } else { folded };
            *key = class_key(*signed as u32, modulo_27, self.class_modulus);
        }
    }
}

/// Names a class, given numbers that are congruent to B modulo 4 and modulo 27.
#[inline(always)]
fn class_key(modulo_4: u32, modulo_27: u32, class_modulus: u8) -> u8 {
    let twos = if class_modulus.is_multiple_of(4) { modulo_4 % 4 } else { 0 };
    let threes = if class_modulus.is_multiple_of(27) { modulo_27 % 27 } else { 0 };
    (twos + 4 * threes) as u8
}
