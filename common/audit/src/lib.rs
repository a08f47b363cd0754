//! Checks claims, with no database and no coordinator. `docs/trust.md` says what each check shows.
//!
//! | Module | Holds |
//! |---|---|
//! | [`ledger`] | The searched intervals of one stage, as text |
//! | `auditor` | The audit of a ledger. Its table names a module for each check |
//! | `effort` | The time that an audit may spend on doing work again |
//! | `claim`, `certificate` | What a ledger proves, and the file that says so |
//! | `bundle` | The certificates of several stages in one file |
//! | [`lists`] | Solutions, as people and programs write them |
//! | `lines`, `recognise` | Reading a file, and telling which of these it is |

mod auditor;
mod bundle;
mod certificate;
mod claim;
mod coverage;
mod effort;
mod faults;
mod kept;
pub mod ledger;
mod lines;
pub mod lists;
mod predictions;
mod recognise;
mod sample;
mod solutions;

pub use auditor::{Auditor, Findings};
pub use bundle::{Bundle, BundleError};
pub use certificate::{Certificate, CertificateError};
pub use effort::Effort;
pub use faults::{FAULTS_LISTED, NOTHING_TO_CLAIM, is_too_early};
pub use lines::lines;
pub use recognise::{Contents, RecognitionError, recognise};
