//! Booker's search for x³ + y³ + z³ = k, as a synchronous library. `docs/method.md` has the mathematics.
//!
//! Every d is split as a·b. The *fixed part* a is shared by a block, and b runs across its *lanes*.
//!
//! | Stage | Module | From, to |
//! |---|---|---|
//! | Share out | `sweep`, `space::measure` | an interval, to pieces for threads |
//! | Enumerate d | `walk`, `primes` | a piece, to blocks |
//! | Cube roots | `roots` | primes and cofactors, to the roots of k modulo them |
//! | Progressions | `sieve::congruences`, `sieve::crt` | a block, to progressions of z |
//! | Sieve | `sieve::plan` and `sieve::short`, or `sieve::wheel` and `sieve::long` | progressions, to candidates |
//! | Test | `sieve::candidates` | candidates, to solutions |
//!
//! The few solutions with small |z| come from `basic` instead.

mod basic;
mod density;
mod kernel;
mod modular;
mod primes;
mod roots;
mod sampling;
mod self_test;
mod sieve;
mod simd;
mod space;
mod sweep;
mod tuning;
mod walk;

pub use density::{Densities, expected_solutions};
pub use kernel::Kernel;
pub use primes::count_primes;
pub use sampling::Stratum;
pub use self_test::{SelfTestError, self_test};
pub use simd::{InstructionSet, UnsupportedInstructionSet};
pub use space::measure::Measure;

/// Recorded with each interval. Raise it with any change to what is searched or to the digest.
pub const VERSION: u32 = 1;
