//! A second implementation of the search, which shares no code with the kernel.
//!
//! It takes one d at a time and one root at a time, as the paper describes them, and is about a hundred
//! times slower than the kernel. That is enough to list a small piece of a campaign of any size.
//!
//! | Module | Does |
//! |---|---|
//! | `witness`, `reciprocity` | The definition in `docs/method.md`, for one pair |
//! | `walk` | The d of an interval, in order |
//! | `roots` | The cube roots of k modulo d |
//! | `sift` | The terms of one progression that small moduli allow |
//! | `start` | A random place for a piece to start |

mod numbers;
mod reciprocity;
mod roots;
mod sift;
mod start;
mod walk;
mod witness;

use cubes_common::{Interval, Position, Region, Solution, Target, Witness, Witnesses};
use walk::{Quarry, Walk};

/// Answers questions about one search.
///
/// ```
/// use cubes_common::{Bounds, Region, Target};
/// use cubes_reference::Reference;
///
/// let region = Region::new(Bounds { zmax: 10u128.pow(20), dmax: Some(10u128.pow(18)), ..Bounds::default() })?;
/// let reference = Reference::new(Target::new(114)?, region);
/// let listing = reference.list_for(&region.interval(), 0.05);
/// assert!(reference.is_witness(listing.witnesses[0]));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Reference {
    target: Target,
    region: Region,
    /// The primes of k, with their exponents.
    powers_of_k: Vec<(u64, u32)>,
    sifter: sift::Sifter,
}

/// What an interval holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listing {
    pub interval: Interval,
    /// As a tally counts them.
    pub primes: u64,
    pub roots: u128,
    pub witnesses: Vec<Witness>,
}

impl Reference {
    pub fn new(target: Target, region: Region) -> Self {
        let powers_of_k = numbers::prime_powers(target.size());
        Self { target, region, powers_of_k, sifter: sift::Sifter::new(target.get()) }
    }

    pub fn is_witness(&self, witness: Witness) -> bool {
        self.locate(witness).is_some()
    }

    /// The position of a witness, or `None` if the pair is no witness of this search.
    pub fn locate(&self, witness: Witness) -> Option<Position> {
        self.locate_receipt(witness)
            .filter(|_| self.is_kept(witness.sum.unsigned_abs(), witness.z.unsigned_abs()))
    }

    /// The same for a receipt, which the thinning need not keep.
    pub fn locate_receipt(&self, pair @ Witness { sum, z }: Witness) -> Option<Position> {
        let position = self.looks_like_solution(pair).then(|| Self::position(sum, z))?;
        self.region.heights(sum, position.p()).contains(&position.z()).then_some(position)
    }

    /// Where the pair with x + y = `sum` lies. Factorising d takes about a millisecond at worst.
    ///
    /// # Panics
    /// If `sum` is 0.
    pub fn position(sum: i64, z: i128) -> Position {
        Position::new(numbers::factors(sum.unsigned_abs()), z.unsigned_abs())
    }

    pub fn list(&self, interval: &Interval) -> Listing {
        self.list_for(interval, f64::INFINITY)
    }

    /// Lists a first part of the interval that takes about `seconds`. That is judged by counting steps, so
    /// the part is the same on every machine.
    pub fn list_for(&self, interval: &Interval, seconds: f64) -> Listing {
        Walk::new(self, interval, Quarry::Witnesses, seconds).run().0
    }

    /// The solutions of an interval that have |z| above both 12 and √|k|, in order of |z|.
    ///
    /// The thinning spares no work here, so a long range of z takes far longer than its witnesses do.
    pub fn solutions(&self, interval: &Interval) -> Vec<Solution> {
        let mut solutions = Walk::new(self, interval, Quarry::Solutions, f64::INFINITY).run().1;
        solutions.sort();
        solutions
    }
}

impl Listing {
    /// The witnesses as a tally holds them.
    pub fn tallied(&self) -> Witnesses {
        let mut tallied = Witnesses::default();
        self.witnesses.iter().for_each(|&witness| tallied.insert(witness));
        tallied
    }
}
