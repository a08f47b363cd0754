//! The worker: leases units from a coordinator, searches them, and reports checkpoints and solutions.

mod faults;
mod kernels;
mod lease_loop;
pub mod node;
mod speed;
mod timing;
mod unit;

pub use lease_loop::{Exit, Settings, run};
