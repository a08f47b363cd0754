//! Signed 64-bit lanes cut into 16-bit limbs, so that vectors can reduce them by small moduli.

use crate::sieve::fractions::{Factor, half_step};
use crate::simd::{Simd, SmallTable, Vector};

/// A small modulus, with a table to look its residues up in.
pub struct Modulus {
    pub q: u16,
    /// The factor 1, limb by limb.
    pub ones: [Factor; 4],
    table: SmallTable,
}

/// The highest limb in use has 2^15 added, so that it is not negative.
#[derive(Default)]
pub struct Limbs {
    columns: [Vec<u16>; 4],
    used: usize,
}

impl Modulus {
    pub fn new(q: u16, table: SmallTable) -> Self {
        Self { q, ones: Factor::for_limbs(1, q), table }
    }
}

impl Limbs {
    /// Takes whole vectors of values, whose sizes are below 2^`bits`.
    #[inline(always)]
    pub fn split<S: Simd>(&mut self, simd: S, values: &[i64], bits: u32) {
        self.used = (bits as usize / 16 + 1).max(2);
        self.columns.iter_mut().for_each(|column| column.resize(values.len(), 0));
        let biases: [_; 4] = std::array::from_fn(|limb| if limb + 1 == self.used { 1 << 15 } else { 0 });
        let mut columns = self.columns.each_mut().map(|column| column.chunks_exact_mut(S::LANES));
        for values in values.chunks_exact(S::LANES) {
            let limbs = simd.limbs(bytemuck::cast_slice(values));
            for limb in 0..4 {
                limbs[limb]
                    .xor(simd.splat(biases[limb]))
                    .store(columns[limb].next().expect("as long as the values"));
            }
        }
    }

    #[inline(always)]
    pub fn lowest(&self) -> &[u16] {
        &self.columns[0]
    }

    /// Replaces `residues` with those of the values.
    #[inline(always)]
    pub fn reduce<S: Simd>(&self, simd: S, modulus: &Modulus, residues: &mut Vec<u16>) {
        residues.resize(self.lowest().len(), 0);
        match self.used {
            2 => self.sum::<S, 2>(simd, modulus, residues),
            3 => self.sum::<S, 3>(simd, modulus, residues),
            _ => self.sum::<S, 4>(simd, modulus, residues),
        }
    }

    /// The same, and then each residue with its entry in the modulus's table.
    #[inline(always)]
    pub fn look_up<S: Simd>(&self, simd: S, modulus: &Modulus, entries: &mut Vec<u16>) {
        self.reduce(simd, modulus, entries);
        simd.look_up(&modulus.table, entries);
    }

    #[inline(always)]
    fn sum<S: Simd, const USED: usize>(
        &self,
        simd: S,
        &Modulus { q, ones, .. }: &Modulus,
        residues: &mut [u16],
    ) {
        let start = simd.splat(half_step(q).wrapping_sub(ones[USED - 1].of_constant(1 << 15)));
        let mut columns = self.columns.each_ref().map(|column| column.chunks_exact(S::LANES));
        for residues in residues.chunks_exact_mut(S::LANES) {
            let mut sum = start;
            for (one, limbs) in ones.iter().zip(&mut columns).take(USED) {
                sum = sum
                    .add(one.splat(simd).of_limb(simd.load(limbs.next().expect("as long as the residues"))));
            }
            sum.mul_high(simd.splat(q)).store(residues);
        }
    }
}
