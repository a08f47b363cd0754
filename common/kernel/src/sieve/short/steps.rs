//! Sieves progressions along their rows, up to 512 terms a step.

use super::mesh::{Mesh, unrolled};
use super::rows::{AllRows, Places};
use crate::sieve::bits::{STEP_TERMS, Survivors, each_bit_below};
use crate::simd::{NARROW, Simd, Width, stage};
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

    /// Visits the lane and the number of each term below `terms` that survives.
    ///
    /// `lanes_with` says how many of the first lanes may have the term with some number.
    #[inline(always)]
    pub fn sieve<S: Simd>(
        &mut self,
        simd: S,
        mesh: Mesh,
        places: &mut impl Places,
        terms: u64,
        lanes_with: impl Fn(u64) -> usize,
        mut visit: impl FnMut(usize, u64),
    ) {
        for skipped in (0..terms).step_by(STEP_TERMS as usize) {
            let count = lanes_with(skipped);
            if skipped > 0 {
                places.advance(simd, mesh.used, count);
            }
            let width = (terms - skipped).min(STEP_TERMS);
            let listed = match width {
                ..=64 => self.step::<_, _, 1>(simd, simd.narrow(), mesh, places, count, width),
                65..=256 => self.step::<_, _, 4>(simd, simd.narrow(), mesh, places, count, width),
                _ => self.step::<_, _, 8>(simd, simd, mesh, places, count, width),
            };
            for (&lane, survivors) in self.lanes.iter().zip(&self.survivors[..listed]) {
                each_bit_below(
                    simd,
                    survivors,
                    width,
                    #[inline(always)]
                    |term| visit(lane.into(), skipped + term),
                );
            }
        }
    }

    /// Lists the lanes in which something survives, and counts them.
    #[inline(always)]
    fn step<S: Simd, W: Width, const WORDS: usize>(
        &mut self,
        simd: S,
        vectors: W,
        mesh: Mesh,
        places: &impl Places,
        count: usize,
        width: u64,
    ) -> usize {
        let listed = unrolled!(first mesh, MODULI => simd.run(
            stage::Steps,
            #[inline(always)]
            || self.first_pass::<W, WORDS, MODULI>(vectors, mesh.rows, places, count, width),
        ));
        if mesh.used == mesh.first {
            return listed;
        }
        unrolled!(last mesh, MODULI => simd.run(
            stage::Steps,
            #[inline(always)]
            || self.last_pass::<W, WORDS, MODULI>(vectors, mesh, places, listed),
        ))
    }

    #[inline(always)]
    fn first_pass<S: Width, const WORDS: usize, const MODULI: usize>(
        &mut self,
        simd: S,
        rows: &AllRows,
        places: &impl Places,
        count: usize,
        width: u64,
    ) -> usize {
        let mut listed = 0;
        for lane in 0..count.min(CHUNK_LANES) {
            let mut survivors = Survivors::<S, WORDS>::below(simd, width);
            for (modulus, rows) in rows[..MODULI].iter().enumerate() {
                survivors.and(&rows[places.index(lane, modulus)..]);
            }
            listed = self.list(listed, lane, survivors);
        }
        listed
    }

    #[inline(always)]
    fn last_pass<S: Width, const WORDS: usize, const MODULI: usize>(
        &mut self,
        simd: S,
        Mesh { rows, first, .. }: Mesh,
        places: &impl Places,
        count: usize,
    ) -> usize {
        assert!(first <= NARROW - MODULI);
        let mut listed = 0;
        for at in 0..count.min(CHUNK_LANES) {
            let (lane, mut survivors) =
                (usize::from(self.lanes[at]) % CHUNK_LANES, Survivors::<S, WORDS>::all(simd));
            survivors.and(bytemuck::cast_slice(&self.survivors[at]));
            for modulus in 0..MODULI {
                survivors.and(&rows[first + modulus][places.index(lane, first + modulus)..]);
            }
            listed = self.list(listed, lane, survivors);
        }
        listed
    }

    /// Puts a lane at the end of the list, and returns the new length, which counts it only if it is occupied.
    #[inline(always)]
    fn list<S: Width, const WORDS: usize>(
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
