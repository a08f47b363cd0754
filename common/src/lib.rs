//! The vocabulary that every part of `cubes` shares.
//!
//! The types carry the checks: a [`Region`] is made only from valid bounds, and a [`Solution`] only by
//! passing the exact test.

pub mod children;
pub mod files;
mod gmp;
pub mod limits;
pub mod number;
mod position;
mod region;
mod solution;
mod tally;
mod target;
mod witness;

pub use gmp::{UnfitGmp, check_gmp};
pub use position::{Interval, Position, PositionError};
pub use region::{
    Band, Beyond, Bounds, Cuts, Region, RegionError, Sheet, Table, TableError, Tier, UnitKind, Weights,
};
pub use solution::{Solution, SolutionError};
pub use tally::{Checkpoint, Tally};
pub use target::{Target, TargetError};
pub use witness::{Witness, WitnessError, Witnesses};
