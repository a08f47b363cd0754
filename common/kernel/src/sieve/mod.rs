//! From a block of d, with their cube roots, to solutions and witnesses.
//!
//! The stages speak of the signed sum D = x + y, of w = |z|, and of the ratio u = w/d = −z/D. Dividing the
//! equation by D³ shows that whether u is possible modulo q depends on D³ alone, which keeps tables small.
//!
//! A block is one fixed part a against many lanes b. For each root and each sign of D, the w that are worth
//! trying form one progression
//!
//! ```text
//! w = r + b·(j + a·(3 + c·t)),   t = 0, 1, 2, …
//! ```
//!
//! where r < b is the lane's root, and j < a·c brings in the fixed part's root and meets the congruence modulo
//! the stride c. The whole part of u is then from 3 + c·t, and below 3 + c·(t + 1).
//!
//! | Module | Does |
//! |---|---|
//! | `block` | Cuts a block into runs of lanes of like length |
//! | `wants` | Says which lanes a hunt wants, and how far |
//! | `run` | Cuts a run into chunks |
//! | `stages` | Takes each chunk through the stages below |
//! | `lanes` | Holds the lanes in classes, and makes their progressions |
//! | `short`, `long` | The two sieves: for many progressions with shared tables, and for one with its own |
//! | `candidates` | Tests what they leave |
//! | `legendre`, `progression`, `bits`, `moduli`, `fractions` | What those share |

mod bits;
mod block;
mod candidates;
mod fractions;
mod lanes;
mod legendre;
mod long;
mod moduli;
mod progression;
mod run;
mod short;
mod stages;
#[cfg(test)]
mod tests;
mod wants;

pub use block::{Block, BlockSieve};
use cubes_numbers::Reciprocity;
pub use lanes::Batch;

use crate::receipt::Tariff;
use crate::witness::Definition;
use cubes_common::{Region, Target, Witness};
use cubes_numbers::congruences::Congruences;
use std::ops::Range;
use std::sync::OnceLock;

/// The whole part of the least u: no solution beyond the basic algorithm has less.
const LEAST_RATIO: u16 = 3;

/// What the stages know about one search. Threads share it.
pub struct SieveTables {
    target: Target,
    region: Region,
    definition: Definition,
    congruences: Congruences,
    legendre: Vec<legendre::Legendre>,
    screen: candidates::Screen,
    strides: short::Strides,
    /// For a hunt: what each sheet wants, and then the nothing that is wanted past them.
    sheets: Vec<OnceLock<wants::Wants>>,
    pub classes: lanes::Classes,
    reciprocity: OnceLock<Option<Reciprocity>>,
    tariff: OnceLock<Tariff>,
}

impl SieveTables {
    pub fn new(target: Target, region: Region) -> Self {
        let congruences = Congruences::new(target.size());
        Self {
            target,
            region,
            definition: Definition::new(target, &region),
            legendre: legendre::tables(target.size()),
            screen: candidates::Screen::new(target.size()),
            strides: short::Strides::new(target.size()),
            sheets: region
                .table()
                .iter()
                .flat_map(|table| 0..=table.sheets().len())
                .map(|_| OnceLock::new())
                .collect(),
            classes: lanes::Classes::new(&congruences, region.table().is_some()),
            congruences,
            reciprocity: OnceLock::new(),
            tariff: OnceLock::new(),
        }
    }

    /// What a hunt wants of the d with this largest prime. `None` for any other search.
    fn wants(&self, p: u64) -> Option<&wants::Wants> {
        let table = self.region.table()?;
        let new = || wants::Wants::new(self.target, table.weights(), table.bands(p));
        Some(self.sheets[table.sheet_of(p)].get_or_init(new))
    }

    fn reciprocity(&self) -> Option<&Reciprocity> {
        self.reciprocity.get_or_init(|| Reciprocity::new(self.target)).as_ref()
    }

    fn tariff(&self) -> &Tariff {
        self.tariff.get_or_init(|| Tariff::new(self.target, &self.region))
    }

    /// The w that are wanted with a sieve's D, whose largest prime factor is in the same sheet as p.
    fn heights(&self, sum: i64, p: u64) -> Range<u128> {
        // The sieves work with |k|, whose solutions are those of −|k| with every sign changed.
        self.region.heights(sum * self.target.get().signum(), p)
    }

    /// No d up to this one has a smaller whole part of u that earlier searches left.
    #[inline(always)]
    fn least_ratio(&self, d: u64) -> u128 {
        match self.region.zmin(d) {
            0 => 0,
            height => height / u128::from(d),
        }
    }

    /// From a candidate's D and w to its true D and z.
    #[inline(always)]
    fn pair(&self, sum: i64, height: u128) -> Witness {
        let sum = sum * self.target.get().signum();
        Witness { sum, z: if sum > 0 { -(height as i128) } else { height as i128 } }
    }
}
