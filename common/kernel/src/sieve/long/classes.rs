//! The sieve for the classes that a wheel leaves, 512 terms at a time.
//!
//! Its rows work as those of the short sieve do, but are made for one progression and one wheel, from the spokes that
//! the wheel did not use. A vector holds the offset into each row.

use super::spokes::Spoke;
use crate::sieve::bits::{STEP_BYTES, STEP_TERMS, Survivors, repeat_bits};
use crate::sieve::candidates::Candidates;
use crate::sieve::fractions::Moduli;
use crate::sieve::progression::Progression;
use crate::simd::{NARROW, Simd, Vector, Width};
use cubes_numbers::modular::{gcd, inverse};

/// One more row would cost more than the candidates that it drops.
const ROWS: usize = 13;

#[repr(C, align(64))]
pub struct LongSieve {
    /// Any offset of one byte is in bounds, so a look-up needs no check.
    rows: [[u8; 256 + STEP_BYTES]; ROWS],
    /// From a class to its offsets.
    offsets: Moduli<3>,
    /// From one step's offsets to the next.
    advance: [u16; NARROW],
    progression: Progression,
    wheel_modulus: u64,
    steps: u128,
}

impl LongSieve {
    pub fn new(progression: &Progression, wheel_modulus: u64, mut spokes: Vec<Spoke>) -> Self {
        spokes.retain(|spoke| spoke.modulus() < 256 && gcd(8 * wheel_modulus, spoke.modulus()) == 1);
        spokes.sort_by(|a, b| a.density.total_cmp(&b.density));
        let mut rows = [[u8::MAX; 256 + STEP_BYTES]; ROWS];
        let (mut moduli, mut factors) = ([1; NARROW], [0; NARROW]);
        for (at, (spoke, row)) in spokes.iter().zip(&mut rows).enumerate() {
            let (q, jump) = (spoke.allowed.len(), (wheel_modulus % spoke.modulus()) as usize);
            let terms =
                std::iter::successors(Some(0), |t| Some(if t + jump < q { t + jump } else { t + jump - q }));
            let pattern: Vec<bool> = terms.take(q).map(|t| spoke.allowed[t]).collect();
            repeat_bits(&pattern, &mut row[..q + STEP_BYTES]);
            (moduli[at], factors[at]) = (q as u16, inverse((8 * jump % q) as u64, q as u64));
        }
        Self {
            rows,
            offsets: Moduli::new(moduli, factors),
            advance: moduli.map(|q| STEP_BYTES as u16 % q),
            progression: *progression,
            wheel_modulus,
            steps: progression.terms.div_ceil(u128::from(wheel_modulus * STEP_TERMS)),
        }
    }

    /// Sieves the terms with t ≡ `class` modulo the wheel.
    #[inline(always)]
    pub fn sieve_class<S: Simd>(&self, simd: S, class: u64, out: &mut Candidates) {
        let narrow = simd.narrow();
        let (moduli, advance) = (narrow.load(&self.offsets.moduli), narrow.load(&self.advance));
        let mut offsets = self.offsets.reduce(simd, class.into(), 3, false);
        for step in 0..self.steps {
            // Through memory, since loading each offset is cheaper than extracting it.
            let stored = offsets.to_array();
            let mut survivors = Survivors::<S, 8>::all(simd);
            for (row, &offset) in self.rows.iter().zip(std::hint::black_box(&stored)) {
                survivors.and(&row[usize::from(offset as u8)..]);
            }
            offsets = offsets.add(advance);
            offsets = offsets.min(offsets.sub(moduli));
            survivors.each_below(STEP_TERMS, |bit| {
                let term_of_class = step * u128::from(STEP_TERMS) + u128::from(bit);
                self.progression.emit(
                    simd,
                    u128::from(class) + u128::from(self.wheel_modulus) * term_of_class,
                    out,
                );
            });
        }
    }
}
