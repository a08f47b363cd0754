//! The sieve for progressions that are too short for a wheel: nearly all of them.
//!
//! For each modulus, vectors work out where each lane's run of bits begins in the rows. Then each lane ANDs
//! its runs together, without a branch. The few bits that are left become candidates.

use super::candidates::Candidates;
use super::crt::{Column, Progressions};
use super::lanes::Lanes;
use super::rows::{AllRows, Fixed, MODULI, ROW_BYTES, Rows, STEP_BYTES, Stride, Survivors, each_bit};
use super::{LEAST_RATIO, SieveTables};
use crate::simd::{NARROW, Simd, Vector};
use crate::tuning::{CHUNK_LANES, SURVIVORS_PER_STEP, SURVIVORS_PER_WORD};

const ROW_MASK: u16 = !(ROW_BYTES as u16 - 1);
const WORD_TERMS: usize = 64;
const STEP_TERMS: usize = 8 * STEP_BYTES;
/// The most moduli for progressions of one word, each count of which has its own loop.
const WORD_MODULI: usize = 10;

/// Which moduli some lanes are sieved with, and how far.
pub struct Plan<'a> {
    tables: &'a Stride,
    /// How many of the first moduli.
    used: usize,
    /// The fixed part A modulo each, and |A|.
    signed: [u16; NARROW],
    unsigned: [u16; NARROW],
    stride: u16,
    /// The whole part of the largest u.
    top_ratio: u64,
    terms: usize,
}

/// The lanes that are sieved together, and the signed fixed part that goes with them.
#[derive(Clone, Copy)]
pub struct Chunk<'a> {
    pub fixed: i64,
    pub lanes: &'a Lanes,
    pub start: usize,
    pub count: usize,
}

/// The progression of one lane: w = `first` + d·`stride`·t, for the signed sum D.
#[derive(Clone, Copy)]
pub struct Terms {
    pub sum: i64,
    pub first: u128,
    stride: u16,
}

/// Scratch memory.
#[repr(C, align(64))]
pub struct ShortSieve {
    /// For each modulus, each lane's byte in the rows.
    indices: [Column; NARROW],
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
        let [signed, unsigned] = [
            tables.rows.moduli.reduce(simd, fixed.unsigned_abs().into(), 4, fixed < 0).to_array(),
            tables.rows.moduli.reduce(simd, fixed.unsigned_abs().into(), 4, false).to_array(),
        ];
        let ratios = (top_ratio + 1).saturating_sub(LEAST_RATIO.into()) as usize;
        let terms = ratios.div_ceil(stride.into());
        let (most, enough) = if terms <= WORD_TERMS {
            (WORD_MODULI, SURVIVORS_PER_WORD)
        } else {
            (NARROW, SURVIVORS_PER_STEP)
        };
        let expected =
            if terms == 1 { ratios as f32 / f32::from(stride) } else { terms.min(STEP_TERMS) as f32 };
        let mut survivors = expected * lanes.leakiness;
        let mut plan =
            Self { tables: tables.rows.stride(stride), used: 0, signed, unsigned, stride, top_ratio, terms };
        // Longer progressions take their moduli in pairs.
        while plan.used == 0
            || plan.used < most && (survivors > enough || terms > WORD_TERMS && plan.used % 2 == 1)
        {
            lanes.prepare(simd, tables, plan.used);
            survivors *= plan.modulus(plan.used).1.density;
            plan.used += 1;
        }
        plan
    }

    /// The rows of one modulus, with its tables for A and for |A|.
    #[inline(always)]
    fn modulus(&self, index: usize) -> (&'a Rows, &'a Fixed, &'a Fixed) {
        let rows = &self.tables.rows[index];
        (rows, &rows.fixed[usize::from(self.signed[index])], &rows.fixed[usize::from(self.unsigned[index])])
    }

    #[cfg(test)]
    pub fn moduli(&self) -> &[u16] {
        &MODULI[..self.used]
    }
}

impl Chunk<'_> {
    /// The chunk's part of one of the lanes' arrays, up to a whole number of vectors.
    #[inline(always)]
    pub fn of<'v, S: Simd>(&self, values: &'v [u16]) -> &'v [u16] {
        &values[self.start..][..self.count.next_multiple_of(S::LANES)]
    }

    /// Which of the lanes' two starts goes with the fixed part's sign.
    pub fn side(&self) -> usize {
        usize::from(self.fixed > 0)
    }

    #[inline(always)]
    pub fn terms(&self, progressions: &Progressions, lane: usize, stride: u16) -> Terms {
        let (signed, start) =
            (self.lanes.signed[self.start + lane], self.lanes.starts[self.side()][self.start + lane]);
        let first = progressions.first(lane, self.fixed.unsigned_abs(), signed, start);
        Terms { sum: self.fixed * signed, first, stride }
    }
}

impl Terms {
    #[inline(always)]
    fn height(self, term: u64) -> u128 {
        self.first + u128::from(self.sum.unsigned_abs()) * u128::from(u64::from(self.stride) * term)
    }

    #[inline(always)]
    fn emit<S: Simd>(self, simd: S, term: u64, out: &mut Candidates) {
        out.push(simd, self.sum, self.height(term));
    }
}

impl ShortSieve {
    pub fn new() -> Box<Self> {
        Box::new(Self { indices: [[0; CHUNK_LANES]; NARROW], survivors: [0; CHUNK_LANES] })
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
        for (index, indices) in self.indices[..plan.used].iter_mut().enumerate() {
            match progressions.limbs {
                0 => locate::<S, 0>(simd, plan, index, chunk, progressions, indices),
                1 => locate::<S, 1>(simd, plan, index, chunk, progressions, indices),
                2 => locate::<S, 2>(simd, plan, index, chunk, progressions, indices),
                3 => locate::<S, 3>(simd, plan, index, chunk, progressions, indices),
                _ => locate::<S, 4>(simd, plan, index, chunk, progressions, indices),
            }
        }
        match plan.terms {
            ..=WORD_TERMS => self.sieve_words(simd, plan, chunk, progressions, out),
            terms if terms <= STEP_TERMS / 2 => {
                self.sieve_one_step::<_, 4>(simd.narrow(), plan, chunk, progressions, out)
            }
            terms if terms <= STEP_TERMS => self.sieve_one_step::<_, 8>(simd, plan, chunk, progressions, out),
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
            for at in (0..chunk.count).step_by(S::LANES) {
                let (indices, i) = (&mut self.indices[0][at..], simd.load(&progressions.i[at..]));
                simd.load(indices).or(i.greater(top_ratio)).store(indices);
            }
        }
        macro_rules! with_moduli {
            ($($used:literal)*) => {
                match plan.used {
                    $($used => simd.run(#[inline(always)] || self.and_words::<S, $used>(simd, plan, chunk.count)),)*
                    _ => unreachable!("a plan for words has at most {WORD_MODULI} moduli"),
                }
            };
        }
        let occupied = with_moduli!(1 2 3 4 5 6 7 8 9 10);
        each_bit(simd, &occupied, |lane| {
            let (terms, mut bits) =
                (chunk.terms(progressions, lane as usize, plan.stride), self.survivors[lane as usize]);
            while bits != 0 {
                terms.emit(simd, bits.trailing_zeros().into(), out);
                bits &= bits - 1;
            }
        });
    }

    /// The hottest loop of a search. Returns a bit for each lane in which a term survives.
    #[inline(always)]
    fn and_words<S: Simd, const USED: usize>(
        &mut self,
        simd: S,
        plan: &Plan,
        count: usize,
    ) -> [u64; CHUNK_LANES / 64] {
        let rows = &plan.tables.bytes[..USED];
        let all_terms = u64::MAX >> (WORD_TERMS - plan.terms);
        let groups = count.div_ceil(8).min(CHUNK_LANES / 8);
        for group in 0..groups {
            for lane in 8 * group..8 * group + 8 {
                let mut bits = all_terms;
                for (rows, indices) in rows.iter().zip(&self.indices) {
                    let run = &rows[usize::from(indices[lane])..];
                    bits &= u64::from_le_bytes(*run.first_chunk().expect("padded rows"));
                }
                self.survivors[lane] = bits;
            }
        }
        let mut occupied = [0u8; CHUNK_LANES / 8];
        for (occupied, survivors) in occupied.iter_mut().zip(self.survivors.as_chunks().0).take(groups) {
            *occupied = simd.nonzero(survivors);
        }
        occupied[(count - 1) / 8] &= u8::MAX >> (count.wrapping_neg() % 8);
        bytemuck::cast::<_, [u64; CHUNK_LANES / 64]>(occupied).map(u64::from_le)
    }

    #[inline(always)]
    fn sieve_one_step<S: Simd, const WORDS: usize>(
        &self,
        simd: S,
        plan: &Plan,
        chunk: Chunk,
        progressions: &Progressions,
        out: &mut Candidates,
    ) {
        for lane in 0..chunk.count.min(CHUNK_LANES) {
            and_step::<S, WORDS>(simd, &plan.tables.bytes, plan.used, |modulus| self.indices[modulus][lane])
                .each(|term| chunk.terms(progressions, lane, plan.stride).emit(simd, term, out));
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
        let narrow = simd.narrow();
        let (moduli, advance) = (narrow.load(&MODULI), narrow.load(&MODULI.map(|q| STEP_BYTES as u16 % q)));
        for lane in 0..chunk.count.min(CHUNK_LANES) {
            let terms = chunk.terms(progressions, lane, plan.stride);
            let indices = narrow.load(&self.indices.each_ref().map(|column| column[lane]));
            let row_starts = indices.and(narrow.splat(ROW_MASK));
            let mut offsets = indices.sub(row_starts);
            let (mut skipped, end) = (0, out.heights.end);
            while terms.height(skipped) < end {
                // Through memory, since loading each index is cheaper than extracting it.
                let indices = row_starts.add(offsets).to_array();
                let indices = std::hint::black_box(&indices);
                and_step::<S, 8>(simd, &plan.tables.bytes, plan.used, |modulus| indices[modulus])
                    .each(|term| terms.emit(simd, skipped + term, out));
                offsets = offsets.add(advance);
                offsets = offsets.min(offsets.sub(moduli));
                skipped += STEP_TERMS as u64;
            }
        }
    }
}

/// ANDs a run from the rows of each of the first moduli, which are even in number.
#[inline(always)]
fn and_step<S: Simd, const WORDS: usize>(
    simd: S,
    rows: &AllRows,
    used: usize,
    index: impl Fn(usize) -> u16,
) -> Survivors<S, WORDS> {
    let mut survivors = Survivors::all(simd);
    for pair in 0..NARROW / 2 {
        if 2 * pair == used {
            break;
        }
        for modulus in 2 * pair..2 * pair + 2 {
            survivors.and(&rows[modulus][usize::from(index(modulus))..]);
        }
    }
    survivors
}

/// Finds each lane's byte in one modulus's rows: the row for D³, then the offset (r/b + j)/8ca + i/8c.
///
/// The offset's error is at most 144/2 + 164/2 + 10, below the 2^15/143 that the largest modulus allows.
#[inline(always)]
fn locate<S: Simd, const LIMBS: usize>(
    simd: S,
    plan: &Plan,
    index: usize,
    chunk: Chunk,
    progressions: &Progressions,
    indices: &mut Column,
) {
    let (rows, signed, unsigned) = plan.modulus(index);
    let (cube, per_j, per_ratio) = (signed.cube, unsigned.per_step_of_lane, rows.per_ratio);
    let (q, half_step) = (simd.splat(rows.q), simd.splat(rows.half_step));
    let all_rows = simd.splat(rows.q * ROW_BYTES as u16);
    let residues = &chunk.lanes.residues[index];
    let cubes = chunk.of::<S>(&residues.cubes).chunks_exact(S::LANES);
    let ratios = chunk.of::<S>(&residues.ratios[chunk.side()]).chunks_exact(S::LANES);
    for ((at, cubes), ratios) in (0..CHUNK_LANES).step_by(S::LANES).zip(cubes).zip(ratios) {
        let row = cube.of_small(simd, simd.load(cubes)).add(half_step).mul_high(all_rows);
        let mut offset = half_step.add(per_j[0].of_small(simd, simd.load(ratios)));
        offset = offset.add(per_ratio.of_small(simd, simd.load(&progressions.i[at..])));
        for (factor, limbs) in per_j.iter().zip(&progressions.j_limbs).take(LIMBS) {
            offset = offset.add(factor.of_limb(simd, simd.load(&limbs[at..])));
        }
        row.and(simd.splat(ROW_MASK)).add(offset.mul_high(q)).store(&mut indices[at..]);
    }
}
