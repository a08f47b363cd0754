//! The regions with the most expected solutions for a budget, of any shape.
//!
//! One number settles everything: a *price*, in expected solutions for a second of work. Each root, each
//! further stretch of z and each prime is taken if it yields more than its cost at that price. With one price
//! for several k, the budget divides itself among them. The price is lowered until the budget is spent.

mod course;
mod ground;
mod levels;
#[cfg(test)]
mod tests;

pub use course::Course;

use crate::{CORE_YEAR, Measure, Prospects, Quarry, bisect};
use cubes_common::Region;
use ground::{Ground, Price};

/// A hunt may leave this share of a budget unspent, or of an addition to one.
pub const SHARE_NOT_WORTH_A_STAGE: f64 = 0.03;

/// No price is outside these powers of e.
const PRICES: [f64; 2] = [-60.0, 25.0];
const PRECISION: f64 = 0.002;

/// The next stage for each quarry, which leaves out its earlier ones. `None` for a k that gets no share, and for
/// a cube. Together they cost about `budget`, or less if there is no more to search.
pub fn hunt(quarries: &[Quarry], budget: f64) -> Vec<Option<Region>> {
    let drafts =
        just_over(&Vec::from_iter(quarries.iter().map(|quarry| Ground::new(quarry, None))), budget).0;
    let largest = drafts.iter().flatten().max_by_key(|draft| draft.d_limit()).copied();
    let fitted = |(quarry, draft): (_, &Option<Region>)| {
        Ground::new(quarry, draft.or(largest).map(|draft| draft.sizes()))
    };
    let grounds = Vec::from_iter(quarries.iter().zip(&drafts).map(fitted));
    let measured = |stages: Vec<Option<Region>>| {
        let measure = |(quarry, stage): (&Quarry, Option<Region>)| {
            let (stage, measure) = (stage?, Measure::cost(quarry.k, &stage?));
            Some((stage, measure.of(&stage.interval()), measure))
        };
        let stages = Vec::from_iter(quarries.iter().zip(stages).map(measure));
        (stages.iter().flatten().map(|(_, cost, _)| cost).sum::<f64>(), stages)
    };
    // A ground's own costs are rougher than the measure's. So aim again by how far the first aim was off.
    let (stages, rough_cost) = just_over(&grounds, budget);
    let error = measured(stages).0 / rough_cost;
    let (cost, stages) =
        measured(just_over(&grounds, if error.is_normal() { 1.003 * budget / error } else { budget }).0);
    // What is over comes off the largest primes, which are only just worth their price.
    let trim = |(stage, own_cost, measure): (Region, f64, Measure)| {
        let end = measure.cut(&stage.interval(), own_cost * budget / cost);
        match end < stage.interval().end && cost > budget {
            // That takes in a prime that is cut, which may be the only one.
            true => stage.with_primes(stage.bounds().pmin, Some((end.next_p() - 1).into())).ok(),
            false => Some(stage),
        }
    };
    stages.into_iter().map(|stage| trim(stage?)).collect()
}

/// The solutions that [`hunt`] expects for a budget.
pub fn expected_in_hunt(quarries: &[Quarry], budget: f64) -> f64 {
    let stages = quarries.iter().zip(hunt(quarries, budget));
    stages.filter_map(|(quarry, stage)| Prospects::new(quarry.k, &stage?).expected).sum()
}

/// The budget at which a hunt expects so many solutions, to within a percent. `None` if it is out of reach.
pub fn budget_for(quarries: &[Quarry], solutions: f64) -> Option<f64> {
    let falls_short = |log: f64| expected_in_hunt(quarries, log.exp()) < solutions;
    let range = [1e-3, 1e5 * CORE_YEAR].map(f64::ln);
    (!falls_short(range[1])).then(|| bisect(range, 0.01, falls_short)[1].exp())
}

/// The stages at the highest price at which they cost at least `budget`, and that cost.
fn just_over(grounds: &[Option<Ground>], budget: f64) -> (Vec<Option<Region>>, f64) {
    let cost = |price: Price| grounds.iter().flatten().map(|ground| ground.choose(price).0.cost).sum::<f64>();
    let flat = |log: f64| Price { high: log.exp(), low: log.exp(), split: u64::MAX };
    let [low, high] = bisect(PRICES, PRECISION, |log| cost(flat(log)) >= budget).map(f64::exp);
    let stepped = |bits: f64| Price { high, low, split: bits.exp2() as u64 };
    let price = stepped(bisect([-1.0, 63.0], 0.25, |bits| cost(stepped(bits)) >= budget)[0]);
    (grounds.iter().map(|ground| ground.as_ref()?.region(price)).collect(), cost(price))
}
