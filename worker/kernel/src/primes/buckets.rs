//! Scattered writes to a sieve's window, gathered by cache block.
//!
//! The window is larger than the cache, and a write straight to it would miss every time. So each block has
//! a bucket of bits to clear, and is fetched once for all of them when the bucket is full.

/// The bytes in a block: half of a small level-2 cache.
const BLOCK_BYTES: usize = 1 << 18;
/// Entries in a bucket: four for each cache line of its block. The odd extra keeps buckets in different cache sets.
const BUCKET: usize = (1 << 14) + 16;

#[derive(Default)]
pub struct Buckets {
    entries: Vec<u32>,
    /// For each bucket, the index of its next entry.
    next: Vec<usize>,
}

impl Buckets {
    pub fn start(&mut self, window: &[u8]) {
        let blocks = window.len().div_ceil(BLOCK_BYTES);
        self.entries.resize(self.entries.len().max(blocks * BUCKET), 0);
        self.next = (0..blocks).map(|block| block * BUCKET).collect();
    }

    /// Clears these bits of the window, now or by the end of [`Self::finish`].
    #[inline(always)]
    pub fn clear_bits(&mut self, window: &mut [u8], bits: &[u32]) {
        let (entries, next) = (&mut self.entries[..], &mut self.next[..]);
        for &bit in bits {
            let block = bit as usize / (8 * BLOCK_BYTES);
            let at = next[block];
            (entries[at], next[block]) = (bit, at + 1);
            if at + 1 == (block + 1) * BUCKET {
                next[block] = block * BUCKET;
                empty(&entries[block * BUCKET..=at], &mut window[block * BLOCK_BYTES..]);
            }
        }
    }

    pub fn finish(&mut self, window: &mut [u8]) {
        for (block, bytes) in window.chunks_mut(BLOCK_BYTES).enumerate() {
            empty(&self.entries[block * BUCKET..self.next[block]], bytes);
        }
    }
}

#[inline(never)]
fn empty(entries: &[u32], block: &mut [u8]) {
    if entries.len() > BLOCK_BYTES / 64 {
        // Reading the block in order lets the hardware fetch it ahead.
        std::hint::black_box(block.iter().take(BLOCK_BYTES).step_by(64).fold(0, |any, byte| any | byte));
    }
    for &bit in entries {
        block[bit as usize / 8 % BLOCK_BYTES] &= (!1u8).rotate_left(bit % 8);
    }
}
