//! The coordinator's decisions, as plain functions that know nothing of Postgres or the network.

pub mod budgets;
pub mod covering;
pub mod hunting;
pub mod judging;
pub mod sharing;
pub mod sizing;
pub mod states;
pub mod stretches;
pub mod strikes;
