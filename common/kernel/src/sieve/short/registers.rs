//! Sieves a whole vector of lanes at once, with no load that depends on a lane. Most progressions go this way.

use super::locate::Fractions;
use super::patterns::{MOST_WORDS, PRIMES, Pattern, Prime, REGISTER_PAIRS, WORD_TERMS, Words};
use crate::sieve::lanes::{Chunk, Column};
use crate::sieve::moduli::{Pair, residues};
use crate::simd::{Simd, Vector, WIDEST, stage};
use crate::tuning::CHUNK_LANES;

/// Scratch memory.
#[repr(C, align(64))]
pub struct Registers {
    survivors: [Column; MOST_WORDS],
    /// The lanes that have any.
    occupied: [u16; CHUNK_LANES + WIDEST],
}

/// What is to be sieved.
#[derive(Clone, Copy)]
pub struct Task<'a> {
    pub patterns: &'a [&'a Pattern; PRIMES.len()],
    /// So many of the first are used, and at least one.
    pub pairs: usize,
    pub fractions: &'a Fractions,
    pub chunk: Chunk<'a>,
    pub terms: u64,
}

impl Registers {
    pub const NEW: Self =
        Self { survivors: [[0; CHUNK_LANES]; MOST_WORDS], occupied: [0; CHUNK_LANES + WIDEST] };

    /// Visits the lane and the number of each term that survives.
    #[inline(always)]
    pub fn sieve<S: Simd>(&mut self, simd: S, task: Task, visit: impl FnMut(usize, u64)) {
        const { assert!(S::REGISTER_TERMS <= MOST_WORDS as u64 * WORD_TERMS) };
        match task.terms.div_ceil(WORD_TERMS) {
            0 => {}
            1 => self.sieve_words::<S, 1>(simd, task, visit),
            2 => self.sieve_words::<S, 2>(simd, task, visit),
            3 => self.sieve_words::<S, 3>(simd, task, visit),
            4 => self.sieve_words::<S, 4>(simd, task, visit),
            _ => self.sieve_words::<S, MOST_WORDS>(simd, task, visit),
        }
    }

    #[inline(always)]
    fn sieve_words<S: Simd, const WORDS: usize>(
        &mut self,
        simd: S,
        task: Task,
        mut visit: impl FnMut(usize, u64),
    ) {
        let occupied = simd.run_latest(
            stage::Registers,
            #[inline(always)]
            |simd| self.sift::<S, WORDS>(simd, task),
        );
        let lanes = self.occupied[..occupied].iter().map(|&lane| usize::from(lane));
        for lane in lanes.take_while(|&lane| lane < task.chunk.count) {
            let words = self.survivors[..WORDS].iter().map(|words| u128::from(words[lane % CHUNK_LANES]));
            let mut bits = words.fold(0, |bits, word| bits << WORD_TERMS | word);
            loop {
                visit(lane, WORDS as u64 * WORD_TERMS - 1 - u64::from(bits.trailing_zeros()));
                bits &= bits - 1;
                if bits == 0 {
                    break;
                }
            }
        }
    }

    /// Returns the number of occupied lanes, a few of which may be past the chunk.
    #[inline(always)]
    fn sift<S: Simd, const WORDS: usize>(&mut self, simd: S, task: Task) -> usize {
        // A pass for each pair, so that its tables stay in registers.
        for pair in 0..task.pairs {
            match pair {
                0 => self.pass::<S, WORDS, 0>(simd, task),
                1 => self.pass::<S, WORDS, 1>(simd, task),
                2 => self.pass::<S, WORDS, 2>(simd, task),
                _ => self.pass::<S, WORDS, { REGISTER_PAIRS - 1 }>(simd, task),
            }
        }
        let mut occupied = 0;
        for at in (0..task.chunk.count.min(CHUNK_LANES).div_ceil(S::LANES)).map(|vector| vector * S::LANES) {
            let mut any = simd.splat(0);
            for column in &self.survivors[..WORDS] {
                any = any.or(simd.load(&column[at..]));
            }
            occupied += simd.list_occupied(any, at as u16, &mut self.occupied[occupied.min(CHUNK_LANES)..]);
        }
        occupied
    }

    /// The hottest loop of a search.
    #[inline(always)]
    fn pass<S: Simd, const WORDS: usize, const PAIR: usize>(&mut self, simd: S, task: Task) {
        let (classes, last) = (task.chunk.kinds::<S>(PAIR), PRIMES.len() - 1);
        let patterns = [
            task.patterns[3 * PAIR].words,
            task.patterns[3 * PAIR + 1].words,
            task.patterns[last.min(3 * PAIR + 2)].words,
        ];
        let mut all = [simd.splat(0); WORDS];
        for (word, all) in (1..).zip(&mut all) {
            *all = simd.splat(u16::MAX.unbounded_shl((word * WORD_TERMS).saturating_sub(task.terms) as u32));
        }
        for (at, classes) in (0..CHUNK_LANES).step_by(S::LANES).zip(classes.chunks_exact(S::LANES)) {
            let (lanes, mut survivors) = ([simd.load(&task.fractions[PAIR][at..]), simd.load(classes)], all);
            for (survivors, column) in survivors.iter_mut().zip(&self.survivors).filter(|_| PAIR > 0) {
                *survivors = simd.load(&column[at..]);
            }
            strike(simd, PRIMES[3 * PAIR], &patterns[0], lanes, &mut survivors);
            strike(simd, PRIMES[3 * PAIR + 1], &patterns[1], lanes, &mut survivors);
            if let Some(&prime) = PRIMES.get(3 * PAIR + 2) {
                strike(simd, prime, &patterns[2], lanes, &mut survivors);
            }
            for (survivors, column) in survivors.into_iter().zip(&mut self.survivors) {
                survivors.store(&mut column[at..]);
            }
        }
    }
}

/// Drops the terms for which Δ is no square modulo one prime.
#[inline(always)]
fn strike<S: Simd, const WORDS: usize>(
    simd: S,
    prime: Prime,
    words: &Words,
    [fractions, classes]: [S::Vector; 2],
    survivors: &mut [S::Vector; WORDS],
) {
    let offsets = residues(simd, fractions, prime.p, Pair::number(prime.pair).product() / prime.p);
    let classes = classes.shift_down(prime.shift);
    let indices = match prime.offset_bits() {
        0 => classes,
        bits => simd.splat(bits).choose(offsets, classes),
    };
    let mut high = simd.look_up(&words[0], prime.size(), indices);
    for (survivors, next) in survivors.iter_mut().zip(&words[1..]) {
        let low = simd.look_up(next, prime.size(), indices);
        *survivors = survivors.and(simd.funnel(high, low, offsets));
        high = low;
    }
}
