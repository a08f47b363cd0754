//! Sieves lanes whose terms fit in one word: most of them.

use super::locate::Indices;
use super::plan::{Plan, WORD_MODULI, WORD_TERMS};
use crate::simd::{Simd, stage};
use crate::tuning::CHUNK_LANES;

/// For each set of eight lanes, those lanes in order.
static LANES_OF_SET: [[u16; 8]; 256] = {
    let (mut lanes, mut set) = ([[0; 8]; 256], 0);
    while set < 256 {
        let (mut rest, mut at) = (set, 0);
        while rest != 0 {
            lanes[set][at] = usize::trailing_zeros(rest) as u16;
            (rest, at) = (rest & (rest - 1), at + 1);
        }
        set += 1;
    }
    lanes
};

/// Scratch memory.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct Words {
    survivors: [u64; CHUNK_LANES],
    /// The lanes that have any.
    occupied: [u16; CHUNK_LANES],
}

impl Words {
    pub const NEW: Self = Self { survivors: [0; CHUNK_LANES], occupied: [0; CHUNK_LANES] };

    /// Visits the lane and the number of each term that survives.
    #[inline(always)]
    pub fn sieve<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        indices: &Indices,
        count: usize,
        mut visit: impl FnMut(usize, u64),
    ) {
        macro_rules! with_moduli {
            ($($used:literal)*) => {
                match plan.used {
                    $($used => simd.run(stage::Words, #[inline(always)] || self.and_rows::<S, $used>(simd, plan, indices, count)),)*
                    _ => unreachable!("a plan for words has at most {WORD_MODULI} moduli"),
                }
            };
        }
        let occupied = with_moduli!(1 2 3 4 5 6 7 8 9 10);
        for lane in
            self.occupied[..occupied].iter().map(|&lane| usize::from(lane)).take_while(|&lane| lane < count)
        {
            let mut bits = self.survivors[lane];
            loop {
                visit(lane, bits.trailing_zeros().into());
                bits &= bits - 1;
                if bits == 0 {
                    break;
                }
            }
        }
    }

    /// The hottest loop of a search. Returns the number of occupied lanes, a few of which may be past `count`.
    #[inline(always)]
    fn and_rows<S: Simd, const USED: usize>(
        &mut self,
        simd: S,
        plan: &Plan,
        indices: &Indices,
        count: usize,
    ) -> usize {
        let (rows, all_terms) = (&plan.tables.bytes[..USED], u64::MAX >> (WORD_TERMS - plan.terms));
        let groups = count.div_ceil(8).min(CHUNK_LANES / 8);
        for group in 0..groups {
            for lane in 8 * group..8 * group + 8 {
                let mut bits = all_terms;
                for (rows, indices) in rows.iter().zip(indices) {
                    let run = &rows[usize::from(indices[lane])..];
                    bits &= u64::from_le_bytes(*run.first_chunk().expect("padded rows"));
                }
                self.survivors[lane] = bits;
            }
        }
        let mut occupied = 0;
        for (first, survivors) in (0..).step_by(8).zip(&self.survivors.as_chunks().0[..groups]) {
            let set = simd.nonzero(survivors);
            self.occupied[occupied..occupied + 8]
                .copy_from_slice(&LANES_OF_SET[usize::from(set)].map(|lane| first + lane));
            occupied += set.count_ones() as usize;
        }
        occupied
    }
}
