//! What a search costs and may find, and the best search for a budget.
//!
//! Floats only estimate and choose here. What comes out is a [`Region`](cubes_common::Region), in which
//! nothing is missed. *Cost* is in seconds on a reference core, which [`Measure::cost`] names.
//!
//! | Module | Answers |
//! |---|---|
//! | `costs`, `wheel` | How long does the kernel take over one root, or one prime? |
//! | `density`, `odds` | How many solutions has k, and which D are likelier? |
//! | `weight`, `totals`, `measure` | What do those add up to over an interval, and where is it cut? |
//! | `root_costs` | What does one root cost, with its part of its prime? |
//! | `stage` | What lies behind and ahead in a region? |
//! | `sampling` | Which pieces stand for a whole region? |
//! | `published` | What has been searched already? |
//! | `levels` | How dear is a pair, by a formula that never changes, and what ground do regions hold? |
//! | `complete`, `hunt`, `shares` | Which regions does a budget best buy? |
//! | `extension` | What is new in a larger complete search? |

mod complete;
pub mod costs;
mod density;
mod extension;
mod hunt;
mod levels;
mod measure;
mod odds;
pub mod published;
mod root_costs;
mod sampling;
mod shares;
mod stage;
mod threads;
mod totals;
mod traits;
mod weight;
pub mod wheel;

pub use complete::{best_complete, rectangles_for, rectangles_with_room};
pub use density::{Densities, chance, expected_solutions};
pub use extension::{ExtensionError, difference, new_ground, widened};
pub use hunt::{
    Amount, Course, SHARE_NOT_WORTH_A_STAGE, Share, Survey, Territory, budget_for, cost_of, expected_in,
    expected_in_hunt, hunt, plan,
};
pub use levels::{Base, Ground, LEVELS, Level, Levels, PRIMES, Patch};
pub use measure::Measure;
pub use published::{LACKS_PRIMITIVE, Quarry, published, settles};
pub use root_costs::RootCosts;
pub use sampling::Stratum;
pub use shares::complete_searches;
pub use stage::{Prospects, Stage};
pub use threads::map_on_threads;
pub use totals::Totals;

pub const CORE_YEAR: f64 = 31_557_600.0;

/// To three digits.
fn rounded(size: f64) -> u128 {
    let zeros = (size.log10() + 1e-9).floor().max(2.0) as u32 - 2;
    (size / 10f64.powi(zeros as i32)).round() as u128 * 10u128.pow(zeros)
}

/// Narrows down to where `holds` turns from true to false.
fn bisect([mut low, mut high]: [f64; 2], precision: f64, holds: impl Fn(f64) -> bool) -> [f64; 2] {
    while high - low > precision {
        let middle = f64::midpoint(low, high);
        if holds(middle) { low = middle } else { high = middle }
    }
    [low, high]
}
