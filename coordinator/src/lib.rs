//! The coordinator: gRPC services over a ledger in Postgres, and a dashboard. See `docs/architecture.md`.

mod announce;
mod audit;
mod credentials;
mod dashboard;
mod postgres;
mod rpc;
mod server;
mod sizing;
mod store;
mod system;

pub use credentials::{SiteCertificate, rotate_token};
pub use server::{Coordinator, Settings};
pub use sizing::Policy;
