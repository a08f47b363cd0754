//! Runs of bits, one for each term of a progression.

use crate::simd::{Simd, Vector, Width};
pub use cubes_planner::wheel::STEP_TERMS;

/// The most bytes that are read from a row at once.
pub const STEP_BYTES: usize = STEP_TERMS as usize / 8;

/// Fills `row` with the bits of `pattern` over and over, lowest bit first. It has at most 256.
pub fn repeat_bits(pattern: &[bool], row: &mut [u8]) {
    let period = pattern.len();
    // The eight bits from each place on, found from the last place back.
    let mut byte = (0..8).fold(0, |byte, at| byte | u8::from(pattern[at % period]) << at);
    let mut from_each = [0; 256];
    for (from, &bit) in from_each[..period].iter_mut().zip(pattern).rev() {
        byte = byte << 1 | u8::from(bit);
        *from = byte;
    }
    let (mut at, step) = (0, 8 % period);
    for byte in &mut row[..period] {
        (*byte, at) = (from_each[at], (at + step).min((at + step).wrapping_sub(period)));
    }
    for start in (period..row.len()).step_by(period) {
        row.copy_within(..period.min(row.len() - start), start);
    }
}

/// The AND of runs of `WORDS` words: a single one, or as many as fill one vector or two.
#[derive(Clone, Copy)]
pub struct Survivors<S: Width, const WORDS: usize> {
    simd: S,
    word: u64,
    bits: [S::Vector; 2],
}

impl<S: Width, const WORDS: usize> Survivors<S, WORDS> {
    const VECTORS: usize = 4 * WORDS / S::LANES;

    #[inline(always)]
    pub fn all(simd: S) -> Self {
        Self { simd, word: u64::MAX, bits: [simd.splat(u16::MAX); 2] }
    }

    /// The same, less the terms from `end` on where that costs nothing.
    #[inline(always)]
    pub fn below(simd: S, end: u64) -> Self {
        Self { word: (u64::MAX >> 64u64.saturating_sub(end)).to_le(), ..Self::all(simd) }
    }

    #[inline(always)]
    pub fn and(&mut self, run: &[u8]) {
        if WORDS == 1 {
            self.word &= bytemuck::pod_read_unaligned::<u64>(&run[..8]);
        }
        for at in 0..Self::VECTORS {
            self.bits[at] = self.bits[at].and(self.simd.load_bytes(&run[2 * S::LANES * at..]));
        }
    }

    #[inline(always)]
    pub fn is_occupied(self) -> bool {
        if WORDS == 1 { self.word != 0 } else { !self.bits[0].or(self.bits[Self::VECTORS - 1]).is_zero() }
    }

    /// Overwrites the first `WORDS` words, whose bytes are then in the order of the rows'.
    #[inline(always)]
    pub fn store(self, words: &mut [u64; 8]) {
        if WORDS == 1 {
            words[0] = self.word;
        }
        for at in 0..Self::VECTORS {
            self.bits[at].store(&mut bytemuck::cast_slice_mut(words)[S::LANES * at..]);
        }
    }
}

impl<S: Simd> Survivors<S, 8> {
    /// Visits the number of each set bit below `end`.
    #[inline(always)]
    pub fn each_below(self, end: u64, visit: impl FnMut(u64)) {
        if self.is_occupied() {
            let mut words = [0; 8];
            self.store(&mut words);
            each_bit_below(self.simd, &words, end, visit);
        }
    }
}

/// Visits the number of each set bit below `end`.
///
/// With one bit set, as is usual, no branch depends on where it is.
#[inline(always)]
pub fn each_bit_below<S: Simd>(simd: S, words: &[u64; 8], end: u64, mut visit: impl FnMut(u64)) {
    let mut occupied = if end <= 64 { 1 } else { simd.nonzero(words) };
    while occupied != 0 {
        let at = occupied.trailing_zeros();
        let mut word = u64::from_le(words[at as usize]);
        while word != 0 {
            let bit = u64::from(64 * at + word.trailing_zeros());
            if bit >= end {
                return;
            }
            visit(bit);
            word &= word - 1;
        }
        occupied &= occupied - 1;
    }
}
