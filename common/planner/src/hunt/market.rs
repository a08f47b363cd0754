//! All the ground that some k have free, on offer in the order of what it yields for its cost.

use super::Territory;
use super::parcel::Parcel;
use super::survey::{Amount, Survey, by_column, column, width};
use crate::{Level, Patch, costs};
use std::collections::BTreeMap;
use std::ops::Range;

/// Past those that a budget needs, offers are kept down to this share of their rate. No pool takes worse.
const WORST_KEPT: f64 = 1.0 / 16.0;

pub struct Market {
    /// The best first.
    offers: Vec<Offer>,
    plots: Vec<Plot>,
    /// For each number of offers, all of them and their set-up.
    totals: Vec<Amount>,
}

/// The ranges of p in one column that have the same levels free.
struct Plot {
    territory: usize,
    first: Level,
    primes: Vec<Range<u64>>,
}

/// To take one plot deeper.
#[derive(Clone, Copy)]
struct Offer {
    plot: usize,
    /// The level before which it then ends.
    end: Level,
    more: Amount,
    /// What it adds to the set-up of its stage.
    set_up: f64,
    /// Where offers repay a set-up only together, it is that of them all.
    rate: f64,
}

impl Market {
    /// The offers of one territory that matter to a budget.
    pub fn new(number: usize, territory: &Territory, budget: f64) -> Self {
        let (mut offers, plots) = offers_of(number, territory);
        offers.sort_by(|a, b| b.rate.total_cmp(&a.rate));
        let mut cost = 0.0;
        for offer in &mut offers {
            offer.set_up = costs::of_set_up(cost + offer.more.cost) - costs::of_set_up(cost);
            cost += offer.more.cost;
        }
        // The first offers may be worth their set-up only with the next.
        let (mut market, mut start) = (Self::of(offers, plots), 0);
        for (end, together) in worthwhile(market.totals.iter().copied().enumerate()) {
            market.offers[start..end].iter_mut().for_each(|offer| offer.rate = together.rate());
            start = end;
        }
        market.offers.truncate(start);
        market.trimmed(budget)
    }

    /// The same for several. The best offer of one may be too poor to keep beside the worst of another.
    pub fn of_all(markets: impl IntoIterator<Item = Self>, budget: f64) -> Self {
        let (mut offers, mut plots) = (Vec::new(), Vec::new());
        for market in markets {
            offers.extend(
                market.offers.into_iter().map(|offer| Offer { plot: plots.len() + offer.plot, ..offer }),
            );
            plots.extend(market.plots);
        }
        // The sort is stable, so that each plot's offers stay in the order of their depth.
        offers.sort_by(|a, b| b.rate.total_cmp(&a.rate));
        Self::of(offers, plots).trimmed(budget)
    }

    fn trimmed(self, budget: f64) -> Self {
        let worst =
            self.offers.get(self.affordable(4.0 * budget)).map_or(0.0, |offer| WORST_KEPT * offer.rate);
        let kept = self.offers.partition_point(|offer| offer.rate >= worst);
        Self::of(self.offers[..kept].to_vec(), self.plots)
    }

    fn of(offers: Vec<Offer>, plots: Vec<Plot>) -> Self {
        let mut totals = vec![Amount::default()];
        for (before, offer) in offers.iter().enumerate() {
            totals.push(totals[before] + Amount { cost: offer.more.cost + offer.set_up, ..offer.more });
        }
        Self { offers, plots, totals }
    }

    pub fn is_empty(&self) -> bool {
        self.offers.is_empty()
    }

    /// The number of offers that a budget pays for in full.
    fn affordable(&self, budget: f64) -> usize {
        self.totals[1..].partition_point(|total| total.cost <= budget)
    }

    /// The share of the next offer that is paid for by what those leave.
    fn share_of_next(&self, budget: f64) -> f64 {
        let next = self.affordable(budget);
        let share =
            |after: &Amount| (budget - self.totals[next].cost) / (after.cost - self.totals[next].cost);
        self.totals.get(next + 1).map_or(0.0, share)
    }

    /// What [`Self::buy`] gets, with its set-up. The cost is less than the budget only if the offers run out.
    pub fn total(&self, budget: f64) -> Amount {
        let next = self.affordable(budget);
        self.offers.get(next).map_or(self.totals[next], |offer| Amount {
            cost: budget,
            solutions: self.totals[next].solutions + offer.more.solutions * self.share_of_next(budget),
        })
    }

    /// The best ground for a budget, by territory and then by p.
    pub fn buy(&self, budget: f64) -> Vec<Parcel> {
        let (next, mut bought) = (self.affordable(budget), vec![(0, Amount::default()); self.plots.len()]);
        for offer in &self.offers[..next] {
            bought[offer.plot] = (offer.end, bought[offer.plot].1 + offer.more);
        }
        let mut parcels = Vec::new();
        for (number, (plot, (end, amount))) in self.plots.iter().zip(bought).enumerate() {
            let deeper = self.offers.get(next).filter(|offer| offer.plot == number);
            let whole: f64 = plot.primes.iter().map(width).sum();
            let mut left = deeper.map_or(0.0, |_| whole * self.share_of_next(budget));
            for primes in &plot.primes {
                let parcel = |end: Level, amount: Amount| Parcel {
                    territory: plot.territory,
                    patch: Patch::new(primes.clone(), plot.first..end),
                    amount: amount * (width(primes) / whole),
                };
                let share = (left / width(primes)).clamp(0.0, 1.0);
                parcels
                    .extend(deeper.and_then(|offer| parcel(offer.end, amount + offer.more).part(0.0..share)));
                parcels.extend(parcel(end, amount).part(share..1.0));
                left -= width(primes);
            }
        }
        parcels.sort_by_key(|parcel| (parcel.territory, parcel.patch.primes.start));
        parcels
    }
}

/// With no set-up yet. A cube has none.
fn offers_of(number: usize, territory: &Territory) -> (Vec<Offer>, Vec<Plot>) {
    let (mut offers, mut plots, mut free) = (Vec::new(), Vec::new(), BTreeMap::<_, Vec<_>>::new());
    let Some(mut survey) = Survey::new(&territory.levels) else { return (offers, plots) };
    for (at, Patch { primes, levels }) in territory.free().patches().iter().flat_map(by_column) {
        free.entry((levels.start, levels.end, at)).or_default().push(primes);
    }
    for (plot, ((first, end, at), primes)) in free.into_iter().enumerate() {
        let share = primes.iter().map(width).sum::<f64>() / width(&column(at));
        let depths = (first + 1..=end).zip(survey.depths(first).iter().map(|all| all[at] * share));
        let offer = |(end, more): (Level, Amount)| Offer { plot, end, more, set_up: 0.0, rate: more.rate() };
        offers.extend(worthwhile(depths).into_iter().map(offer));
        plots.push(Plot { territory: number, first, primes });
    }
    (offers, plots)
}

/// The depths at which a plot may best end, each with what it adds to the one before. Their rates fall.
///
/// They are the corners of the hull of yield against cost. So a plot is opened only for enough levels to repay its
/// primes and its lanes, which is what keeps a search in steps from costing much more than one at once.
fn worthwhile<End>(depths: impl Iterator<Item = (End, Amount)>) -> Vec<(End, Amount)> {
    let (mut corners, mut reached) = (Vec::<(End, Amount)>::new(), Amount::default());
    for (end, total) in depths {
        let mut more = total - reached;
        if more.solutions > 0.0 {
            while let Some((_, before)) = corners.pop_if(|(_, before)| before.rate() <= more.rate()) {
                more = more + before;
            }
            corners.push((end, more));
            reached = total;
        }
    }
    corners
}
