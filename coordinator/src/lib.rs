//! The coordinator: gRPC services over a ledger in Postgres, and a dashboard. See `docs/architecture.md`.

mod announce;
mod audit;
mod credentials;
mod dashboard;
mod plan;
mod postgres;
mod rpc;
mod rules;
mod server;
mod states;
mod store;
mod story;
mod system;
mod upkeep;

pub use audit::{Certificate, CertificateError, Effort};
pub use credentials::{SiteCertificate, rotate_token};
pub use rules::sizing::{Growth, Policy};
pub use server::{Coordinator, Settings};
pub use states::CampaignState;
pub use store::is_too_early;
