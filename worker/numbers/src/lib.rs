//! The scalar number theory that the kernel and the planner share. Here k is always |k|.
//!
//! | Module | Holds |
//! |---|---|
//! | `modular`, `primesieve` | Arithmetic and primes |
//! | `counts` | How many cube roots k has modulo a prime power |
//! | `congruences` | What the equation asks modulo powers of 2 and 3 |
//! | `field` | Euler products, by the L-function of the field of ∛k |
//! | `tree` | The d as a tree of their factors |

pub mod congruences;
mod counts;
mod field;
pub mod modular;
mod primesieve;
mod tree;

pub use counts::{count_roots, is_ruled_out, roots_mod_prime};
pub use field::Field;
pub use primesieve::{Primes, count_primes, count_primes_on};
pub use tree::{Node, Span};
