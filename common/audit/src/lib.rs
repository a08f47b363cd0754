//! Checks claims, with no database and no coordinator. `docs/trust.md` says what each check shows.
//!
//! | Module | Holds |
//! |---|---|
//! | [`ledger`], `ledger_file` | The searched intervals of one stage, as text, and reading a stranger's |
//! | `auditor` | The audit of a ledger. Its table names a module for each check |
//! | `effort` | The time that an audit may spend on doing work again |
//! | `claim`, `certificate` | What a ledger proves, and the file that says so |
//! | `bundle` | The certificates of several stages in one file |
//! | `verdict` | What a reader may conclude from them |
//! | [`lists`] | Solutions, as people and programs write them |
//! | `packing`, `lines`, `json`, `recognise` | Reading a file within limits, and telling which of these it is |

mod auditor;
mod best;
mod bundle;
mod certificate;
mod claim;
mod coverage;
mod effort;
mod faults;
mod json;
mod kept;
pub mod ledger;
mod ledger_file;
mod lines;
pub mod lists;
mod packing;
mod predictions;
mod proof;
mod recognise;
mod sample;
mod solutions;
mod verdict;

pub use auditor::{Auditor, Findings};
pub use bundle::{Bundle, Verified, verify};
pub use certificate::{Certificate, CertificateError, OwnWork};
pub use claim::theorem;
pub use effort::Effort;
pub use faults::{FAULTS_LISTED, NOTHING_TO_CLAIM, is_too_early};
pub use lines::lines;
pub use packing::{pack, unpacked};
pub use recognise::{Contents, RecognitionError, recognise};
pub use verdict::{Judgement, Verdict};
