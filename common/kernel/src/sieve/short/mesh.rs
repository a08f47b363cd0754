//! The moduli by which some lanes are sieved, in two passes.
//!
//! Loads are what a sieve costs. The first moduli leave nothing of most lanes, so only the others are listed
//! for the last few. Each count of moduli has a loop of its own.

use super::rows::AllRows;

pub const MOST_FIRST: usize = 12;
pub const MOST_LAST: usize = 6;

#[derive(Clone, Copy)]
pub struct Mesh<'a> {
    pub rows: &'a AllRows,
    /// The moduli of the first pass, and of both.
    pub first: usize,
    pub used: usize,
}

/// Evaluates `$body` with the count of moduli in one pass of a mesh as the constant `$name`.
macro_rules! unrolled {
    (first $mesh:expr, $name:ident => $body:expr) => {
        unrolled!($mesh.first, $name, $body; MOST_FIRST: 1 2 3 4 5 6 7 8 9 10 11 12)
    };
    (last $mesh:expr, $name:ident => $body:expr) => {
        unrolled!($mesh.used - $mesh.first, $name, $body; MOST_LAST: 1 2 3 4 5 6)
    };
    ($count:expr, $name:ident, $body:expr; $most:ident: $($value:literal)*) => {{
        const { assert!([$($value),*].len() == super::mesh::$most) };
        match $count {
            $($value => {
                const $name: usize = $value;
                $body
            })*
            count => unreachable!("no pass has {count} moduli"),
        }
    }};
}
pub(super) use unrolled;
