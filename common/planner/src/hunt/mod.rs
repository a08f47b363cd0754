//! Chooses what a hunt searches next: a depth for each range of p, with the most expected solutions for a budget.
//!
//! | Module | Answers |
//! |---|---|
//! | `survey` | What do some levels cost and yield, for some p? |
//! | `market` | Which ground of which k is the best buy? |
//! | `stretches` | Where does a small hunt go, so as to meet no other? |
//! | `parcel` | How much of that makes one stage? |
//! | `course` | Which stage has the next turn, on one machine? |

mod course;
mod market;
mod parcel;
mod stretches;
mod survey;
#[cfg(test)]
mod tests;

pub use course::Course;
pub use survey::{Amount, Survey};

use crate::{
    Base, CORE_YEAR, Ground, Levels, Measure, Prospects, Quarry, bisect, costs, map_on_threads, published,
};
use cubes_common::{Beyond, Region, Target};
use market::Market;
use parcel::Parcel;

/// A hunt may leave this share of a budget unspent, or of an addition to one.
pub const SHARE_NOT_WORTH_A_STAGE: f64 = 0.03;
/// A survey is rougher than a measure. So a plan aims again by how far it was off, up to so many times.
const AIMS: usize = 6;
/// It aims so far below the budget, and is content within as much again.
const NEAR_ENOUGH: f64 = 0.004;

/// One k of a hunt, and what is to be had of it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Territory {
    pub levels: Levels,
    /// False if the base is only the default.
    pub has_own_base: bool,
    /// What anybody has searched, or is going to.
    pub taken: Ground,
    /// All the plane, unless the hunt has a reservation.
    pub allowed: Ground,
}

/// What one territory gets of a budget.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Share {
    pub ground: Ground,
    /// With the set-up of a stage.
    pub cost: f64,
    /// The next stage. Where others have left the ground in very many patches, it holds only the largest.
    pub region: Option<Region>,
    /// All the ground, and that stage.
    surveyed: [Amount; 2],
}

impl Territory {
    /// `beyond` replaces the published searches. Without it, a hunt keeps the base of its own `first` stage.
    pub fn new(k: Target, beyond: &[Beyond], first: Option<&Region>) -> Self {
        match (beyond, first) {
            ([], None) => Self { has_own_base: false, ..Self::of(Levels::new(k, published::base(k))) },
            ([], Some(first)) => Self::of(Levels::of_region(k, first)),
            _ => Self::of(Levels::new(k, Base::of(beyond))),
        }
    }

    pub fn of(levels: Levels) -> Self {
        Self { levels, has_own_base: true, taken: Ground::default(), allowed: Ground::whole() }
    }

    pub fn k(&self) -> Target {
        self.levels.k()
    }

    /// With what some regions hold together taken too.
    pub fn without(self, regions: &[Region]) -> Self {
        Self { taken: self.taken.with(&self.levels.ground(regions)), ..self }
    }

    pub fn free(&self) -> Ground {
        self.allowed.without(&self.taken)
    }
}

impl Share {
    fn new(levels: &Levels, parcels: &[Parcel]) -> Self {
        let Some((region, in_stage)) = parcel::stage(levels, parcels) else { return Self::default() };
        let all: Amount = parcels.iter().map(|parcel| parcel.amount).sum();
        let cost = Measure::cost(levels.k(), &region).of(&region.interval()) * all.cost / in_stage.cost;
        Self {
            ground: parcels.iter().map(|parcel| parcel.patch.clone()).collect(),
            cost: cost + costs::of_set_up(cost),
            region: Some(region),
            surveyed: [all, in_stage],
        }
    }

    /// The solutions that its ground should hold.
    pub fn expected(&self, k: Target) -> f64 {
        let [all, in_stage] = self.surveyed.map(|amount| amount.solutions);
        self.region
            .and_then(|region| Prospects::new(k, &region).expected)
            .map_or(0.0, |own| own * all / in_stage)
    }
}

/// A share for each territory. Together they cost about `budget`, or less if no more is free.
///
/// With a seed, a small budget buys random stretches of nearly the best ground. Open k compete only with each other,
/// and have a part of the budget by their number: a solution for any other k is cheaper, and is worth less.
pub fn plan(territories: &[Territory], budget: f64, seed: Option<u64>, threads: usize) -> Vec<Share> {
    let numbered = Vec::from_iter(territories.iter().enumerate());
    let markets =
        map_on_threads(&numbered, threads, |&(number, territory)| Market::new(number, territory, budget));
    let on_offer = markets.into_iter().enumerate().filter(|(_, market)| !market.is_empty());
    let (open, others): (Vec<_>, Vec<_>) =
        on_offer.partition(|&(number, _)| published::is_open(territories[number].k()));
    let (count, mut shares) = (open.len() + others.len(), vec![Share::default(); territories.len()]);
    for group in [open, others].into_iter().filter(|group| !group.is_empty()) {
        let budget = (1.0 - NEAR_ENOUGH) * budget * group.len() as f64 / count as f64;
        let market = Market::of_all(group.into_iter().map(|(_, market)| market), budget);
        let stretches = seed.and_then(|seed| {
            let pool = stretches::pool(&market, budget)?;
            Some((stretches::starts(&pool, budget, seed)?, pool))
        });
        let choose = |cost: f64| match &stretches {
            Some((starts, pool)) => stretches::cut(pool, starts, cost),
            None => market.buy(cost),
        };
        for (number, share) in aim(territories, market.total(budget).cost, budget, threads, choose) {
            shares[number] = share;
        }
    }
    shares
}

/// The shares that `choose` gives for the surveyed cost at which they measure about the budget. If there is less
/// `on_offer`, that is where it starts.
fn aim(
    territories: &[Territory],
    on_offer: f64,
    budget: f64,
    threads: usize,
    choose: impl Fn(f64) -> Vec<Parcel>,
) -> Vec<(usize, Share)> {
    // The nearest tries on either side, each as its surveyed and its measured cost.
    let (mut under, mut over, mut cost) = ([0.0; 2], None::<[f64; 2]>, on_offer);
    let (mut best, mut least_miss) = (Vec::new(), f64::INFINITY);
    for _ in 0..AIMS {
        let parcels = choose(cost);
        let each = Vec::from_iter(parcels.chunk_by(|a, b| a.territory == b.territory));
        let share =
            |own: &&[Parcel]| (own[0].territory, Share::new(&territories[own[0].territory].levels, own));
        let shares = map_on_threads(&each, threads, share);
        let measured = shares.iter().map(|(_, share)| share.cost).sum::<f64>();
        let miss = (measured / budget).ln().abs();
        if miss < least_miss {
            (best, least_miss) = (shares, miss);
        }
        if miss < NEAR_ENOUGH || measured == under[1] && measured > 0.0 {
            break;
        }
        if measured < budget {
            under = [cost, measured]
        } else {
            over = Some([cost, measured])
        }
        cost = match over {
            Some(over) => under[0] + (over[0] - under[0]) * (budget - under[1]) / (over[1] - under[1]),
            None => cost * (budget / measured).min(4.0),
        };
    }
    best
}

/// The solutions that should be in the shares of a [`plan`].
pub fn expected_in(territories: &[Territory], shares: &[Share]) -> f64 {
    territories.iter().zip(shares).map(|(territory, share)| share.expected(territory.k())).sum()
}

/// The budget for which so many solutions are expected, to within a percent. `None` if they are out of reach.
pub fn cost_of(solutions: f64, expected_for: impl Fn(f64) -> f64) -> Option<f64> {
    let falls_short = |log: f64| expected_for(log.exp()) < solutions;
    let range = [1e-3, 1e5 * CORE_YEAR].map(f64::ln);
    (!falls_short(range[1])).then(|| bisect(range, 0.01, falls_short)[1].exp())
}

/// The next stage for each quarry on the very best ground, by [`plan`]. `None` for a k that gets no share.
pub fn hunt(quarries: &[Quarry], budget: f64) -> Vec<Option<Region>> {
    plan(&territories(quarries), budget, None, 1).into_iter().map(|share| share.region).collect()
}

/// The solutions that [`hunt`] expects for a budget.
pub fn expected_in_hunt(quarries: &[Quarry], budget: f64) -> f64 {
    let territories = territories(quarries);
    expected_in(&territories, &plan(&territories, budget, None, 1))
}

/// The budget at which [`hunt`] expects so many solutions, by [`cost_of`].
pub fn budget_for(quarries: &[Quarry], solutions: f64) -> Option<f64> {
    cost_of(solutions, |budget| expected_in_hunt(quarries, budget))
}

fn territories(quarries: &[Quarry]) -> Vec<Territory> {
    let territory = |quarry: &Quarry| {
        Territory::of(Levels::new(quarry.k, Base::of(&quarry.beyond))).without(&quarry.searched)
    };
    quarries.iter().map(territory).collect()
}
