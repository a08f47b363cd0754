//! The messages of `proto/cubes/v1`, as plain data that knows nothing of the network.
//!
//! Certificates, ledgers and checkpoint files are written in them too. Wherever one comes from, its `check`
//! turns it into the types of `cubes_common`.

mod decode;

pub use decode::{Invalid, Progress, check_text};

pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/cubes.v1.rs"));
}

/// The encoded descriptors of the messages and the services.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));
