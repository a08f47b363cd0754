//! Runs searches on this machine.
//!
//! [`run`] leases units from a coordinator, searches them, and reports checkpoints and solutions. [`alone`] needs
//! only a checkpoint file. [`timing`] finds how fast the machine is, and [`node`] what it was given of it.

pub mod alone;
mod faults;
mod kernels;
mod lease_loop;
pub mod node;
mod pacer;
mod speed;
pub mod timing;
mod unit;

pub use lease_loop::{Exit, Settings, run};
