//! Constants that trade one cost for another. None of them changes a result or a tally.

/// The tables of products that fill lanes: each has the primes below a bound, up to a limit. Larger ones mean
/// longer runs of lanes, more memory and a slower start.
pub const PRODUCT_TABLES: [(u64, u64); 4] =
    [(1 << 4, (1 << 32) - 1), (1 << 7, 1 << 27), (1 << 10, 1 << 24), (u64::MAX, 1 << 22)];

/// A search that costs less than this gets shorter tables, in proportion.
pub const FULL_TABLES_SECONDS: f64 = 10.0;

/// The largest cofactor that is tried against a batch of primes.
pub const COFACTOR_LIMIT: u64 = 1 << 19;

/// With no more room than this for cofactors, lanes are not worth making by Chinese remainders.
pub const FEW_COFACTORS: u64 = 64;

/// Stems fill the lanes, even if they are few, while they leave less room than this times their number.
pub const ROOM_PER_STEM: u64 = 300;

/// But not if they have more roots than this, which would all be listed at once.
pub const MOST_STEM_LANES: u64 = 1 << 18;

/// A run goes on past a doubling of b to get this many lanes, by up to that factor.
pub const SHORT_RUN: usize = 128;
pub const WIDEST_RUN: u64 = 16;

/// The stems that go down the tree together, to share the making of lanes, where they cannot fill them.
pub const STEMS: usize = 128;

/// Primes are neighbours if they differ by at most one part in this. Stems that differ more have more to mend.
pub const NEIGHBOURHOOD: u64 = 6;

/// The lanes in a batch, which should stay in the level-2 cache.
pub const BATCH_LANES: usize = 4096;

/// With many classes a batch is larger, to give each this many. A hunt's is to give each shelf a few chunks.
pub const CLASS_LANES: usize = 512;
pub const HUNT_BATCH_LANES: usize = 4 * BATCH_LANES;

/// A part of a shelf with fewer lanes is copied next to others, to fill a chunk.
pub const GATHERED_BELOW: usize = 256;

/// Parts share a run while its lanes together go no more than this many ratios too far, but not past that ratio.
pub const SPARE_RATIOS: u64 = 100_000;
pub const JOINED_RATIO: u128 = 1 << 16;

/// The blocks that go through one class of lanes before the next.
pub const BLOCKS: usize = 64;

/// Lanes that share one modular inversion. More would push their scratch arrays out of the level-1 cache.
pub const CHUNK_LANES: usize = 1024;

/// A wheel that all d share is used once each of its classes has this many terms.
pub const SMALL_WHEEL_TURNS: u64 = 400;

/// Below this stride a wheel of its own pays sooner, in proportion, since it can drop more by powers of 2 and 3.
pub const FULL_STRIDE: u16 = 16;

/// In registers, another pair of moduli is tried while more than this many terms survive for each lane.
pub const SURVIVORS_IN_REGISTERS: f32 = 0.04;

/// In rows, a modulus is tried on every lane while more than this many terms survive for each step.
pub const LISTED_STEPS: f32 = 0.2;

/// Then it is tried on the lanes that have any left, while more than this many do.
pub const SURVIVORS_PER_STEP: f32 = 0.025;

/// A search that can be stopped starts with pieces of this length. It adds this share of the time that its
/// process has searched.
pub const FIRST_PIECE_SECONDS: f64 = 0.5;
pub const SHARE_AT_STAKE: f64 = 0.2;

/// A piece is given up after so many times its estimate, and so many seconds more.
pub const DEADLINE_FACTOR: f64 = 5.0;
pub const DEADLINE_MARGIN_SECONDS: f64 = 4.0;

/// From here on primes come from the sieve whose sieving primes all threads share.
pub const SHARED_SIEVE_FROM: u64 = 1 << 40;

/// Each thread's window in that sieve, at 30 integers a byte. Each window costs a pass over the sieving primes.
pub const SIEVE_WINDOW_BYTES: u64 = 10 << 20;

/// How many multiples ahead that sieve asks for a byte: enough to cover a trip to main memory.
pub const PREFETCH_DISTANCE: usize = 96;
