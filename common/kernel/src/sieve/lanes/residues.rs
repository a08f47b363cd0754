//! What the sieve needs to know of each lane modulo a pair of small moduli.

use crate::sieve::fractions::{Factor, top_of};
use crate::sieve::moduli::Pair;
use crate::sieve::short::classes_of;
use crate::simd::{Simd, SmallTable, Vector};

/// Signed 64-bit lanes cut into 16-bit limbs. The highest in use has 2^15 added, so that it is not negative.
#[derive(Default)]
pub struct Limbs {
    columns: [Vec<u16>; 4],
    used: usize,
}

/// The tables for one pair.
pub struct Reducer {
    pair: Pair,
    ones: [Factor; 4],
    /// For each modulus and each residue: its [`Pair::inverse`] in the low byte, and its cube in the high.
    inverses_and_cubes: [SmallTable; 2],
    classes: [SmallTable; 2],
}

/// Where [`Reducer::reduce`] writes.
pub struct Residues<'a> {
    /// r/b modulo the pair's product: for the given starts, and for their mirror images. It is at most one more
    /// than the product.
    pub ratios: [&'a mut [u16]; 2],
    /// B³ modulo each of the two, in the low and the high byte.
    pub cubes: &'a mut [u16],
    /// The same as [`classes_of`] has it.
    pub classes: Option<&'a mut [u16]>,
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

    /// Writes the values over the pair's product. They fall short by less than 9 units.
    #[inline(always)]
    fn fractions<S: Simd>(&self, simd: S, reducer: &Reducer, fractions: &mut [u16]) {
        match self.used {
            2 => self.sum::<S, 2>(simd, reducer, fractions),
            3 => self.sum::<S, 3>(simd, reducer, fractions),
            _ => self.sum::<S, 4>(simd, reducer, fractions),
        }
    }

    #[inline(always)]
    fn sum<S: Simd, const USED: usize>(
        &self,
        simd: S,
        &Reducer { pair, ones, .. }: &Reducer,
        sums: &mut [u16],
    ) {
        let start = simd.splat(pair.signed_start(USED));
        let mut columns = self.columns.each_ref().map(|column| column.chunks_exact(S::LANES));
        for sums in sums.chunks_exact_mut(S::LANES) {
            let mut sum = start;
            for (one, limbs) in ones.iter().zip(&mut columns).take(USED) {
                sum = sum.add(one.splat(simd).of_limb(simd.load(limbs.next().expect("as long as the sums"))));
            }
            sum.store(sums);
        }
    }
}

impl Reducer {
    pub fn new(pair: Pair) -> Self {
        let inverses_and_cubes = [0, 1].map(|side| {
            let cube = |n: u64| n.pow(3) % u64::from(pair.0[side]);
            SmallTable::new(pair.0[side], |n| (pair.inverse(side, n.into()) | cube(n.into()) << 8) as u16)
        });
        let classes = pair.0.map(|q| SmallTable::new(q, |n| classes_of(n, q)));
        Self { pair, ones: pair.ones(), inverses_and_cubes, classes }
    }

    /// `nonzero` is 1 where a start is not 0. The fraction of a ratio falls short by less than 5 units.
    #[inline(always)]
    pub fn reduce<S: Simd>(&self, simd: S, [signed, starts]: [&Limbs; 2], nonzero: &[u16], out: Residues) {
        let (pair, Residues { ratios: [first, second], cubes, classes }) = (self.pair, out);
        signed.fractions(simd, self, first);
        starts.fractions(simd, self, second);
        if let Some(classes) = classes {
            for (classes, fractions) in classes.chunks_exact_mut(S::LANES).zip(first.chunks_exact(S::LANES)) {
                let mut both = simd.splat(0);
                for (side, table) in self.classes.iter().enumerate() {
                    both = both.or(simd.look_up(
                        table,
                        pair.0[side],
                        pair.residues(simd, simd.load(fractions), side),
                    ));
                }
                both.store(classes);
            }
        }
        let (product, ones) = (simd.splat(pair.product()), pair.0.map(|q| Factor::new(1, q)));
        let start = simd.splat(top_of(0, pair.product()));
        let ratios = first.chunks_exact_mut(S::LANES).zip(second.chunks_exact_mut(S::LANES));
        let others = cubes.chunks_exact_mut(S::LANES).zip(nonzero.chunks_exact(S::LANES));
        for ((first, second), (cubes, nonzero)) in ratios.zip(others) {
            let (mut sum, mut both) = (start, simd.splat(0));
            for (side, q) in pair.0.into_iter().enumerate() {
                let of_b = pair.residues(simd, simd.load(first), side);
                let entry = simd.look_up(&self.inverses_and_cubes[side], q, of_b);
                let inverse = entry.and(simd.splat(0xff));
                let share = pair.residues(simd, simd.load(second), side).mul_low(inverse);
                sum = sum.add(ones[side].splat(simd).of_limb(share));
                both = both.shift_down(8).or(entry.sub(inverse));
            }
            let ratio = sum.mul_high(product);
            ratio.store(first);
            simd.load(nonzero).add(product).sub(ratio).store(second);
            both.store(cubes);
        }
    }
}
