//! Sieves lanes whose terms fit in one word: most of them.

use super::locate::Indices;
use super::mesh::{Mesh, unrolled};
use super::plan::{SievePlan, WORD_TERMS};
use super::rows::{AllRows, Places, word};
use crate::simd::{NARROW, Simd, stage};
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
        plan: &SievePlan,
        indices: &Indices,
        count: usize,
        mut visit: impl FnMut(usize, u64),
    ) {
        let (mesh, all_terms) = (plan.mesh(), u64::MAX >> (WORD_TERMS - plan.terms));
        let mut occupied = unrolled!(first mesh, MODULI => simd.run(
            stage::Words,
            #[inline(always)]
            || self.first_pass::<S, MODULI>(simd, mesh.rows, indices, count, all_terms),
        ));
        if mesh.used > mesh.first {
            occupied = unrolled!(last mesh, MODULI => self.last_pass::<MODULI>(mesh, indices, occupied));
        }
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
    fn first_pass<S: Simd, const MODULI: usize>(
        &mut self,
        simd: S,
        rows: &AllRows,
        indices: &Indices,
        count: usize,
        all_terms: u64,
    ) -> usize {
        let groups = count.div_ceil(8).min(CHUNK_LANES / 8);
        for group in 0..groups {
            for lane in 8 * group..8 * group + 8 {
                let mut bits = all_terms;
                for (modulus, rows) in rows[..MODULI].iter().enumerate() {
                    bits &= word(rows, indices.index(lane, modulus));
                }
                self.survivors[lane] = bits;
                // Without this barrier the compiler uses AVX-512's gathers, which are slower than plain loads.
                std::hint::black_box(());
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

    #[inline(never)]
    fn last_pass<const MODULI: usize>(
        &mut self,
        Mesh { rows, first, .. }: Mesh,
        indices: &Indices,
        count: usize,
    ) -> usize {
        assert!(first <= NARROW - MODULI);
        let mut occupied = 0;
        for at in 0..count.min(CHUNK_LANES) {
            let lane = usize::from(self.occupied[at]) % CHUNK_LANES;
            let mut bits = self.survivors[lane];
            for modulus in 0..MODULI {
                bits &= word(&rows[first + modulus], indices.index(lane, first + modulus));
            }
            (self.survivors[lane], self.occupied[occupied % CHUNK_LANES]) = (bits, lane as u16);
            occupied += usize::from(bits != 0);
        }
        occupied
    }
}
