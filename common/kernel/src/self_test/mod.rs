//! Shows that this build works on this processor: it must find known solutions, and the witnesses that the
//! reference finds.

mod known;
mod pieces;
mod record;
mod roots;

pub use pieces::self_test_kernel;

use crate::InstructionSet;
use cubes_common::{Interval, Solution};

#[derive(Debug, thiserror::Error)]
pub enum SelfTestError {
    #[error("the self-test failed: the kernel did not find {0}")]
    Missed(Box<Solution>),
    #[error("the self-test failed: the cube roots modulo primes from {0} are wrong")]
    WrongRoots(u64),
    #[error("the kernel and the reference disagree on {piece} of `{search}`: {difference}")]
    Disagreement { search: String, piece: Box<Interval>, difference: String },
}

/// Takes a fraction of a second.
pub fn self_test(instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    record::check(instruction_set)?;
    roots::check(instruction_set)?;
    known::check(instruction_set)
}

fn other_witnesses(found: u64, listed: u64) -> String {
    if found == listed {
        "it finds other witnesses".into()
    } else {
        format!("its count of witnesses is {found}, not {listed}")
    }
}
