//! The scalar number theory that the kernel and the planner share. Here k is always |k|.
//!
//! | Module | Holds |
//! |---|---|
//! | `modular`, `primesieve` | Arithmetic and primes |
//! | `counts` | How many cube roots k has modulo a prime power |
//! | `congruences` | What the equation asks modulo powers of 2 and 3 |
//! | `reciprocity` | What cubic reciprocity asks |
//! | `local` | The share of z that all of those, and the small primes, leave for one D |
//! | `field` | Euler products, by the L-function of the field of ∛k |
//! | `tree` | The d as a tree of their factors |

pub mod congruences;
mod counts;
mod field;
mod local;
pub mod modular;
mod primesieve;
mod reciprocity;
mod tree;

pub use counts::{count_roots, is_ruled_out, roots_mod_prime};
pub use field::Field;
pub use local::{LONG_PRIMES_TO, LocalShares, SHORT_PRIMES_TO, square_modulus};
pub use primesieve::{Primes, count_primes, count_primes_on};
pub use reciprocity::Reciprocity;
pub use tree::{Node, Span};
