//! Constants that trade one cost for another. None of them changes a result or a tally.

/// Primes from here on fill lanes themselves. Below, they are too few, and the lanes hold their products.
/// A larger value lengthens the table of those products.
pub const LANE_PRIMES_FROM: u64 = 1 << 10;

/// The largest product of small primes in a lane. A larger value means fuller lanes and a slower start.
pub const SMOOTH_LANE_LIMIT: u64 = 1 << 24;

/// The largest cofactor tried against a batch of primes. With more, a batch of useful width would pass
/// [`ATOM_SECONDS`].
pub const COFACTOR_LIMIT: u64 = 1 << 19;

/// Cube roots modulo the primes up to here are kept, at eight bytes a root.
pub const CACHED_ROOTS_LIMIT: u64 = 1 << 26;

/// Primes in a batch. Its lanes should stay in the level-2 cache.
pub const BATCH_PRIMES: usize = 4096;

/// The fewest primes that are worth a batch. With fewer, it is better to fix each prime in turn.
pub const NARROWEST_BATCH: f64 = 128.0;

/// Lanes that share one modular inversion. Their scratch arrays should stay in the level-1 cache.
pub const CHUNK_LANES: usize = 512;

/// A wheel that all d share is used once each of its classes has this many terms.
pub const SMALL_WHEEL_TURNS: u64 = 600;

/// Progressions with more terms repay the making of a wheel of their own.
pub const WHEEL_FROM_TERMS: u128 = 1 << 24;

/// Below this stride that comes sooner, in proportion, since the wheel can drop more by powers of 2 and 3.
pub const FULL_STRIDE: u16 = 16;

/// The least span of |z|/d into which one d is sliced, since each slice makes its wheels afresh.
pub const SHORTEST_SLICE: u128 = 1 << 24;

/// One more modulus is worth its load while more than this many terms survive for each word sieved.
pub const SURVIVORS_PER_WORD: f32 = 0.05;

/// The same for the 512-bit steps of longer progressions.
pub const SURVIVORS_PER_STEP: f32 = 0.05;

/// The longest stretch of estimated work between two chances to stop.
pub const ATOM_SECONDS: f64 = 0.5;

/// The estimated work in a thread's piece. Longer pieces lose more at a stop; shorter ones narrow batches.
pub const PIECE_SECONDS: f64 = 0.5;

/// The shortest piece, used at the end of an interval so that threads finish together.
pub const SHORTEST_PIECE_SECONDS: f64 = 0.02;

/// A piece that runs this long was underestimated, and its rest is shared out again.
pub const PIECE_DEADLINE_SECONDS: f64 = 3.0;

/// From here on primes come from the sieve whose sieving primes all threads share.
pub const SHARED_SIEVE_FROM: u64 = 1 << 40;

/// Each thread's window in that sieve, at 30 integers a byte. Each window costs a pass over the sieving primes.
pub const SIEVE_WINDOW_BYTES: u64 = 10 << 20;

/// How many multiples ahead that sieve asks for a byte: enough to cover a trip to main memory.
pub const PREFETCH_DISTANCE: usize = 96;
