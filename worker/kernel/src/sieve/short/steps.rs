//! Sieves lanes along their rows, 512 terms a step.
//!
//! A step is read from two cache lines, so loads are what it costs. The first moduli leave nothing of most
//! lanes, and only the others are listed for the last few.

use super::locate::{Indices, advance};
use super::plan::{LAST_MODULI, Plan};
use crate::sieve::bits::{STEP_TERMS, Survivors, each_bit_below};
use crate::sieve::lanes::Chunk;
use crate::simd::{NARROW, Simd, stage};
use crate::tuning::CHUNK_LANES;

/// Scratch memory: a list of lanes, with what is left of each.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Steps {
    survivors: [[u64; 8]; CHUNK_LANES],
    lanes: [u16; CHUNK_LANES],
}

impl Steps {
    pub const NEW: Self = Self { survivors: [[0; 8]; CHUNK_LANES], lanes: [0; CHUNK_LANES] };

    /// Visits the lane and the number of each term that survives, and of a few past a lane's last.
    #[inline(always)]
    pub fn sieve<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        indices: &mut Indices,
        chunk: Chunk,
        mut visit: impl FnMut(usize, u64),
    ) {
        let (mut count, terms) = (chunk.count, plan.terms_of(chunk.b(0)));
        for skipped in (0..terms).step_by(STEP_TERMS as usize) {
            if skipped > 0 {
                count = chunk.lanes_up_to(plan.largest_with_term(skipped));
                advance(simd, &mut indices[..plan.used], count);
            }
            let (listed, width) = match terms - skipped <= STEP_TERMS / 2 {
                true => (self.step::<_, 4>(simd.narrow(), plan, indices, count), STEP_TERMS / 2),
                false => (self.step::<_, 8>(simd, plan, indices, count), STEP_TERMS),
            };
            for (&lane, survivors) in self.lanes.iter().zip(&self.survivors[..listed]) {
                each_bit_below(
                    simd,
                    survivors,
                    width.min(terms - skipped),
                    #[inline(always)]
                    |term| visit(lane.into(), skipped + term),
                );
            }
        }
    }

    /// Lists the lanes in which something survives, and counts them.
    #[inline(always)]
    fn step<S: Simd, const WORDS: usize>(
        &mut self,
        simd: S,
        plan: &Plan,
        indices: &Indices,
        count: usize,
    ) -> usize {
        macro_rules! with_moduli {
            ($($first:literal)*) => {
                match plan.used - LAST_MODULI {
                    $($first => simd.run(stage::Steps, #[inline(always)] || self.and_rows::<S, WORDS, $first>(simd, plan, indices, count)),)*
                    _ => unreachable!("a plan for steps has from 8 to {NARROW} moduli"),
                }
            };
        }
        with_moduli!(4 5 6 7 8 9 10 11 12)
    }

    #[inline(always)]
    fn and_rows<S: Simd, const WORDS: usize, const FIRST: usize>(
        &mut self,
        simd: S,
        plan: &Plan,
        indices: &Indices,
        count: usize,
    ) -> usize {
        let (rows, mut listed) = (&*plan.tables.bytes, 0);
        for lane in 0..count.min(CHUNK_LANES) {
            let mut survivors = Survivors::<S, WORDS>::all(simd);
            for modulus in 0..FIRST {
                survivors.and(&rows[modulus][usize::from(indices[modulus][lane])..]);
            }
            listed = self.list(listed, lane, survivors);
        }
        for at in 0..std::mem::take(&mut listed).min(CHUNK_LANES) {
            let (lane, mut survivors) =
                (usize::from(self.lanes[at]) % CHUNK_LANES, Survivors::<S, WORDS>::all(simd));
            survivors.and(bytemuck::cast_slice(&self.survivors[at]));
            for modulus in FIRST..FIRST + LAST_MODULI {
                survivors.and(&rows[modulus][usize::from(indices[modulus][lane])..]);
            }
            listed = self.list(listed, lane, survivors);
        }
        listed
    }

    /// Puts a lane at the end of the list, and returns the new length, which counts it only if it is occupied.
    #[inline(always)]
    fn list<S: Simd, const WORDS: usize>(
        &mut self,
        length: usize,
        lane: usize,
        survivors: Survivors<S, WORDS>,
    ) -> usize {
        self.lanes[length % CHUNK_LANES] = lane as u16;
        survivors.store(&mut self.survivors[length % CHUNK_LANES]);
        length + usize::from(survivors.is_occupied())
    }
}
