//! Every solution with a given x + y, with no bound on z.
//!
//! With D = x + y and v = x − y, a solution gives the cubic form 3D·p³ + 3z·pq² + v·q³. Its discriminant
//! depends on k and D alone, and it takes the value 3D. There are few forms of one discriminant, up to a
//! change of basis, and each takes a value finitely often. So the steps are:
//!
//! | File | Step |
//! |---|---|
//! | `curve.rs` | Drops a D that congruences rule out, and turns what the other steps find into solutions |
//! | `forms.rs` | Lists the forms, by reduction theory |
//! | `pari.rs`, `thue.gp` | Solves the Thue equation of each irreducible form, in a `gp` process |
//! | `family.rs` | Gives the infinitely many solutions of discriminant 0 |
//! | `solver.rs` | Runs the values of d in parallel, each within its limits |
//!
//! No step assumes the generalised Riemann hypothesis (GRH).

mod curve;
mod family;
mod forms;
mod limits;
mod pari;
mod solver;

pub use family::Family;
pub use limits::{LARGEST_D, Limits, Unsettled};
pub use solver::{Outcome, Solver, cost};
