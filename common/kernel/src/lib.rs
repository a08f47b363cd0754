//! Booker's search for x³ + y³ + z³ = k, as a synchronous library. `docs/method.md` has the mathematics.
//!
//! Every d is split as a·b. The *fixed part* a is shared by a block, and b runs across its *lanes*.
//!
//! | Stage | Module | From, to |
//! |---|---|---|
//! | Share out | `sweep` | an interval, to pieces for threads |
//! | Enumerate d | `walk`, `primes` | a piece, to blocks |
//! | Cube roots | `roots` | primes and cofactors, to the roots of k modulo them |
//! | Progressions | `sieve::block`, `sieve::lanes` | a block, to the progressions of z that are wanted |
//! | Sieve | `sieve::short` or `sieve::long` | progressions, to candidates |
//! | Test | `sieve::candidates` | candidates, to solutions, witnesses and receipts |
//!
//! The few solutions with small |z| come from `basic` instead. `self_test` and `prediction` check the
//! stages from outside: against a second implementation, and against what their counts should come to.

mod basic;
mod clock;
mod kernel;
mod prediction;
mod primes;
mod receipt;
mod roots;
mod self_test;
mod sieve;
mod simd;
mod stop;
mod sweep;
mod tables;
mod tuning;
mod walk;
mod witness;

pub use basic::{largest_z, small_solutions};
pub use clock::CoreClock;
pub use cubes_numbers::{count_primes, count_primes_on};
pub use cubes_planner::{Densities, Measure, Stratum, expected_solutions};
pub use kernel::Kernel;
pub use prediction::{Prediction, WitnessModel, WorkModel, predict_roots};
pub use receipt::{Receipt, Till};
pub use self_test::{SelfTestError, self_test, self_test_kernel};
pub use simd::{InstructionSet, UnsupportedInstructionSet};

/// Recorded with each interval. Raise it with any change to what is searched or to the digest.
pub const VERSION: u32 = 3;

/// The oldest kernel that reads a region rightly, and whose `primes` and `roots` for it are this one's.
///
/// Older ones know of one earlier search and no other cut, and count the d that it covers.
pub fn least_version(region: &cubes_common::Region) -> u32 {
    if region.cuts().are_plain() && *region.sizes().start() == 1 { 1 } else { 3 }
}
