//! The sieve for progressions that are too short for a wheel: nearly all of them.
//!
//! For each modulus, vectors work out where each lane's run of bits begins in the rows. Then each lane ANDs
//! its runs together, without a branch. The few bits that are left become candidates.

use super::candidates::Candidates;
use super::crt::{Column, Progressions};
use super::lanes::Lanes;
use super::rows::{Fixed, ROW_BYTES, RowBytes, Rows, STEP_BYTES, Stride, each_bit};
use super::{LEAST_RATIO, SieveTables};
use crate::simd::{LANES, Simd, Vector};
use crate::tuning::{CHUNK_LANES, SURVIVORS_PER_STEP, SURVIVORS_PER_WORD};

const ROW_MASK: u16 = !(ROW_BYTES as u16 - 1);
const WORD_TERMS: usize = 64;
const STEP_TERMS: usize = 8 * STEP_BYTES;
/// The most moduli for progressions of one word. More would not fit in registers.
const WORD_MODULI: usize = 10;

/// Which moduli some lanes are sieved with, and how far.
pub struct Plan<'a> {
    moduli: [Modulus<'a>; LANES],
    used: usize,
    stride: u16,
    /// The whole part of the largest u.
    top_ratio: u64,
    terms: usize,
}

#[derive(Clone, Copy)]
struct Modulus<'a> {
    index: usize,
    rows: &'a Rows,
    /// The tables of A and of |A|.
    signed: &'a Fixed,
    unsigned: &'a Fixed,
}

/// The lanes that are sieved together, and the signed fixed part that goes with them.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub fixed: i64,
    pub lanes: &'a Lanes,
    pub start: usize,
    pub count: usize,
}

/// Scratch memory.
#[repr(C, align(64))]
pub struct ShortSieve {
    /// For each modulus, each lane's byte in the rows.
    indices: [Column; LANES],
    survivors: [u64; CHUNK_LANES],
}

impl<'a> Plan<'a> {
    /// Takes moduli until few enough terms should survive, and prepares the lanes for them.
    #[inline(always)]
    pub fn new<S: Simd>(
        simd: S,
        tables: &'a SieveTables,
        lanes: &mut Lanes,
        fixed: i64,
        stride: u16,
        top_ratio: u64,
    ) -> Self {
        let Stride { rows, .. } = tables.rows.stride(stride);
        let residues = tables.rows.moduli.reduce(simd, fixed.unsigned_abs().into(), 4, false).to_array();
        let modulus = |index: usize| {
            let (rows, residue) = (&rows[index], residues[index]);
            let signed = if fixed < 0 && residue != 0 { rows.q - residue } else { residue };
            Modulus {
                index,
                rows,
                signed: &rows.fixed[usize::from(signed)],
                unsigned: &rows.fixed[usize::from(residue)],
            }
        };
        let ratios = (top_ratio + 1).saturating_sub(LEAST_RATIO.into()) as usize;
        let terms = ratios.div_ceil(stride.into());
        let (most, enough) =
            if terms <= WORD_TERMS { (WORD_MODULI, SURVIVORS_PER_WORD) } else { (LANES, SURVIVORS_PER_STEP) };
        let expected =
            if terms == 1 { ratios as f32 / f32::from(stride) } else { terms.min(STEP_TERMS) as f32 };
        let mut survivors = expected * lanes.leakiness;
        let mut plan = Self { moduli: [modulus(0); LANES], used: 0, stride, top_ratio, terms };
        // A modulus that divides the fixed part would drop nothing.
        for modulus in (0..LANES).filter(|&index| residues[index] != 0).map(modulus).take(most) {
            lanes.prepare(simd, tables, modulus.index);
            plan.moduli[plan.used] = modulus;
            plan.used += 1;
            survivors *= modulus.signed.density;
            if survivors <= enough {
                break;
            }
        }
        plan
    }

    fn rows(&self) -> [&'a RowBytes; LANES] {
        self.moduli.map(|modulus| &*modulus.rows.bytes)
    }

    #[cfg(test)]
    pub fn moduli(&self) -> Vec<u16> {
        self.moduli[..self.used].iter().map(|modulus| modulus.rows.q).collect()
    }
}

impl Chunk<'_> {
    /// The chunk's part of one of the lanes' arrays, up to a whole number of vectors.
    #[inline(always)]
    pub fn of<'v, T>(&self, values: &'v [T]) -> &'v [T] {
        &values[self.start..][..self.count.next_multiple_of(LANES)]
    }

    /// Which of the lanes' two starts goes with the fixed part's sign.
    pub fn side(&self) -> usize {
        usize::from(self.fixed > 0)
    }

    /// D and the first term in one lane.
    #[inline(always)]
    pub fn progression(&self, progressions: &Progressions, lane: usize) -> (i64, u128) {
        let (signed, start) =
            (self.lanes.signed[self.start + lane], self.lanes.starts[self.side()][self.start + lane]);
        (self.fixed * signed, progressions.first(lane, self.fixed.unsigned_abs(), signed, start))
    }
}

impl ShortSieve {
    pub fn new() -> Box<Self> {
        let indices = [[[0; LANES]; CHUNK_LANES / LANES]; LANES];
        Box::new(Self { indices, survivors: [0; CHUNK_LANES] })
    }

    #[inline(always)]
    pub fn run<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        if plan.terms == 0 {
            return;
        }
        for (modulus, indices) in plan.moduli[..plan.used].iter().zip(&mut self.indices) {
            match progressions.limbs {
                0 => locate::<S, 0>(simd, modulus, chunk, progressions, indices),
                1 => locate::<S, 1>(simd, modulus, chunk, progressions, indices),
                2 => locate::<S, 2>(simd, modulus, chunk, progressions, indices),
                3 => locate::<S, 3>(simd, modulus, chunk, progressions, indices),
                _ => locate::<S, 4>(simd, modulus, chunk, progressions, indices),
            }
        }
        match plan.terms {
            ..=WORD_TERMS => self.sieve_words(simd, plan, chunk, progressions, out),
            terms if terms <= STEP_TERMS / 2 => {
                self.sieve_one_step::<S, 1>(simd, plan, chunk, progressions, out)
            }
            terms if terms <= STEP_TERMS => self.sieve_one_step::<S, 2>(simd, plan, chunk, progressions, out),
            _ => self.sieve_steps(simd, plan, chunk, progressions, out),
        }
    }

    #[inline(always)]
    fn sieve_words<S: Simd>(
        &mut self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        if plan.terms == 1 {
            // A lane whose first term is already too high is pointed at the clear bytes after the rows.
            let top_ratio = simd.splat(plan.top_ratio as u16);
            for (indices, i) in
                self.indices[0].iter_mut().zip(&progressions.i).take(chunk.count.div_ceil(LANES))
            {
                *indices = simd.load(indices).or(simd.load(i).greater(top_ratio)).to_array();
            }
        }
        macro_rules! with_moduli {
            ($($used:literal)*) => {
                match plan.used {
                    $($used => simd.run(#[inline(always)] || self.and_words::<$used>(plan, chunk.count)),)*
                    _ => unreachable!("no fixed part below 2^63 is divisible by all the moduli"),
                }
            };
        }
        let occupied = with_moduli!(1 2 3 4 5 6 7 8 9 10);
        each_bit(&occupied, |lane| {
            let (sum, first) = chunk.progression(progressions, lane as usize);
            emit(simd, sum, first, plan.stride, 0, &[self.survivors[lane as usize]], out);
        });
    }

    /// The hottest loop of a search. Returns a bit for each lane in which a term survives.
    #[inline(always)]
    fn and_words<const USED: usize>(&mut self, plan: &Plan, count: usize) -> [u64; CHUNK_LANES / 64] {
        let rows: [&RowBytes; USED] = std::array::from_fn(|at| &*plan.moduli[at].rows.bytes);
        let all_terms = u64::MAX >> (WORD_TERMS - plan.terms);
        let mut occupied = [0u8; CHUNK_LANES / 8];
        for (group, occupied) in occupied.iter_mut().enumerate().take(count.div_ceil(8)) {
            let mut any = 0;
            for lane in (8 * group..8 * group + 8).rev() {
                let mut bits = all_terms;
                for (rows, indices) in rows.iter().zip(&self.indices) {
                    let run = &rows[usize::from(indices.as_flattened()[lane])..];
                    bits &= u64::from_le_bytes(*run.first_chunk().expect("padded rows"));
                }
                self.survivors[lane] = bits;
                any = 2 * any + u8::from(bits != 0);
            }
            *occupied = any;
        }
        occupied[(count - 1) / 8] &= u8::MAX >> (count.wrapping_neg() % 8);
        bytemuck::cast::<_, [u64; CHUNK_LANES / 64]>(occupied).map(u64::from_le)
    }

    #[inline(always)]
    fn sieve_one_step<S: Simd, const VECTORS: usize>(
        &self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        let rows = plan.rows();
        for lane in 0..chunk.count.min(CHUNK_LANES) {
            let indices = |modulus: usize| self.indices[modulus].as_flattened()[lane];
            if let Some(words) = and_step::<S, VECTORS>(simd, &rows, plan.used, indices) {
                let (sum, first) = chunk.progression(progressions, lane);
                emit(simd, sum, first, plan.stride, 0, words.as_flattened(), out);
            }
        }
    }

    /// Here the lanes are few, so a vector holds one lane's place in every modulus.
    #[inline(always)]
    fn sieve_steps<S: Simd>(
        &self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        let rows = plan.rows();
        let moduli = simd.load(&plan.moduli.map(|modulus| modulus.rows.q));
        let advance = simd.load(&plan.moduli.map(|modulus| modulus.rows.advance));
        for lane in 0..chunk.count.min(CHUNK_LANES) {
            let (sum, first) = chunk.progression(progressions, lane);
            let indices = simd.load(&self.indices.each_ref().map(|column| column.as_flattened()[lane]));
            let row_starts = indices.and(simd.splat(ROW_MASK));
            let mut offsets = indices.sub(row_starts);
            let ratios = out.heights.end.saturating_sub(first).div_ceil(sum.unsigned_abs().into()) as usize;
            for skipped in (0..ratios.div_ceil(plan.stride.into())).step_by(STEP_TERMS) {
                // Through memory, since loading each index is cheaper than extracting it.
                let indices = row_starts.add(offsets).to_array();
                let indices = std::hint::black_box(&indices);
                let indices = |modulus: usize| indices[modulus];
                if let Some(words) = and_step::<S, 2>(simd, &rows, plan.used, indices) {
                    emit(simd, sum, first, plan.stride, skipped, words.as_flattened(), out);
                }
                offsets = offsets.add(advance);
                offsets = offsets.min(offsets.sub(moduli));
            }
        }
    }
}

/// ANDs a run of 256·`VECTORS` bits from each row, and returns them unless all are clear.
#[inline(always)]
fn and_step<S: Simd, const VECTORS: usize>(
    simd: S,
    rows: &[&RowBytes; LANES],
    used: usize,
    index: impl Fn(usize) -> u16,
) -> Option<[[u64; 4]; VECTORS]> {
    let mut bits = [simd.splat(u16::MAX); VECTORS];
    for modulus in 0..used.min(LANES) {
        let run = &rows[modulus][usize::from(index(modulus))..];
        for (at, bits) in bits.iter_mut().enumerate() {
            *bits = bits.and(simd.load_bytes(&run[32 * at..]));
        }
    }
    if bits[0].or(bits[VECTORS - 1]).is_zero() { None } else { Some(bits.map(Vector::to_words)) }
}

/// Finds each lane's byte in one modulus's rows: the row for D³, then the offset (r/b + j)/8ca + i/8c.
///
/// The offset's error is at most 144/2 + 164/2 + 10, below the 2^15/143 that the largest modulus allows.
#[inline(always)]
fn locate<S: Simd, const LIMBS: usize>(
    simd: S,
    modulus: &Modulus,
    chunk: Chunk,
    progressions: &Progressions,
    indices: &mut Column,
) {
    let Modulus { index, rows, signed, unsigned } = *modulus;
    let (cube, per_j, per_ratio) = (signed.cube, unsigned.per_step_of_lane, rows.per_ratio);
    let (q, half_step) = (simd.splat(rows.q), simd.splat(rows.half_step));
    let all_rows = simd.splat(rows.q * ROW_BYTES as u16);
    let residues = &chunk.lanes.residues[index];
    let cubes = chunk.of(&residues.cubes).chunks_exact(LANES);
    let ratios = chunk.of(&residues.ratios[chunk.side()]).chunks_exact(LANES);
    for (at, ((indices, cubes), ratios)) in indices.iter_mut().zip(cubes).zip(ratios).enumerate() {
        let row = cube.of_small(simd, simd.load(cubes)).add(half_step).mul_high(all_rows);
        let mut offset = half_step.add(per_j[0].of_small(simd, simd.load(ratios)));
        offset = offset.add(per_ratio.of_small(simd, simd.load(&progressions.i[at])));
        for (factor, limbs) in per_j.iter().zip(&progressions.j_limbs).take(LIMBS) {
            offset = offset.add(factor.of_limb(simd, simd.load(&limbs[at])));
        }
        *indices = row.and(simd.splat(ROW_MASK)).add(offset.mul_high(q)).to_array();
    }
}

/// Passes on the terms whose bits are set, where the lowest bit is term number `skipped`.
#[inline(always)]
fn emit<S: Simd>(
    simd: S,
    sum: i64,
    first: u128,
    stride: u16,
    skipped: usize,
    words: &[u64],
    out: &mut Candidates,
) {
    each_bit(words, |bit| {
        let ratio = u64::from(stride) * (skipped as u64 + bit);
        out.push(simd, sum, first + u128::from(sum.unsigned_abs()) * u128::from(ratio));
    });
}
