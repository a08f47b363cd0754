//! The coordinator: gRPC services over a ledger in Postgres, and a dashboard. See `docs/architecture.md`.

mod appraisal;
mod backup;
mod credentials;
mod dashboard;
mod hooks;
mod postgres;
mod rpc;
mod rules;
mod server;
mod states;
mod storage;
mod store;
mod story;
mod system;
mod upkeep;

pub use backup::UnfitBackup;
pub use credentials::{SiteCertificate, rotate_token};
pub use cubes_audit::{Certificate, CertificateError, Effort, is_too_early};
pub use rules::sizing::{Growth, Policy};
pub use server::{Coordinator, Settings};
pub use states::CampaignState;
pub use storage::Storage;
