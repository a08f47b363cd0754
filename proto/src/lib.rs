//! The gRPC services, the access files that open them, and a client that keeps trying.

mod access;
mod link;

pub use access::{Access, AccessError, Role, Token};
pub use cubes_messages::{DESCRIPTORS, Invalid, Progress, check_text};
pub use link::{CAUSE, Link, LinkError, Transport, backoff};

/// The messages and services of `cubes/v1/*.proto`.
pub mod v1 {
    pub use cubes_messages::v1::*;

    tonic::include_proto!("cubes.v1");
}

/// What a worker must speak. It rises only if an older worker could no longer be served.
pub const PROTOCOL_VERSION: u32 = 1;

/// The speed that each thread of a worker is taken to have, until the worker has measured itself.
pub const FIRST_SPEED: f64 = 0.5;
