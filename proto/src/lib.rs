//! The gRPC protocol, the access files that open it, and a client that keeps trying.

mod access;
mod decode;
mod link;

pub use access::{Access, AccessError, Role, Token};
pub use decode::{Invalid, Progress, check_text};
pub use link::{CAUSE, Link, LinkError, Transport, backoff};

/// The messages and services of `cubes/v1/*.proto`.
pub mod v1 {
    tonic::include_proto!("cubes.v1");
}

/// The encoded descriptors, for gRPC reflection.
pub const DESCRIPTORS: &[u8] = tonic::include_file_descriptor_set!("descriptors");

/// What a worker must speak. It rises only if an older worker could no longer be served.
pub const PROTOCOL_VERSION: u32 = 1;

/// The speed that each thread of a worker is taken to have, until the worker has measured itself.
pub const FIRST_SPEED: f64 = 0.5;
