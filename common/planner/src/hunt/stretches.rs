//! A small hunt takes random stretches of a *pool*: the best ground for a far larger budget.
//!
//! So strangers seldom meet. And the pool is searched to one depth at once, where each hunt's own best ground would
//! be a thin layer whose primes and lanes the next one pays for again.

use super::market::Market;
use super::parcel::Parcel;
use super::survey::Amount;
use crate::CORE_YEAR;
use siphasher::sip::SipHasher13;

/// A hundred strangers with a hundred core-hours each, on cores of twice the reference's pace, fill a ninth of it.
const LARGEST_POOL: f64 = 20.0 * CORE_YEAR;
/// A pool of m budgets may yield less than their best ground by m to this power, down to the least share.
const SACRIFICE: f64 = 1.0 / 6.0;
const LEAST_SHARE: f64 = 1.0 / 3.0;
const MOST_STRETCHES: usize = 4;
/// If there are several. Each may be a stage, with its set-up and its receipts.
const SHORTEST_STRETCH: f64 = 300.0;
/// A claim speaks of whole values of p, and neighbours share work. So a stretch holds at least so many primes.
const FEWEST_PRIMES: f64 = 500.0;
const DRAWS: u64 = 100;

/// `None` if the ground is too uneven for any pool, as it is where little has been searched.
pub fn pool(market: &Market, budget: f64) -> Option<Vec<Parcel>> {
    let best = market.total(budget).rate();
    let pools = (0..).map(|halvings| market.total(LARGEST_POOL / 2f64.powi(halvings)));
    let is_even = |pool: &Amount| pool.rate() >= best * (budget / pool.cost).powf(SACRIFICE).max(LEAST_SHARE);
    pools.take_while(|pool| pool.cost >= 2.0 * budget).find(is_even).map(|pool| market.buy(pool.cost))
}

/// Where the stretches of a budget start, as costs into the pool. The seed draws them as shares of it, so that a
/// further plan with that seed goes on beside the first.
pub fn starts(pool: &[Parcel], budget: f64, seed: u64) -> Option<Vec<f64>> {
    let count = ((budget / SHORTEST_STRETCH) as usize).clamp(1, MOST_STRETCHES);
    let (whole, each) = (pool.iter().map(|parcel| parcel.amount.cost).sum::<f64>(), budget / count as f64);
    let is_fine = |parcel: &Parcel| {
        let (first, last) = (parcel.patch.primes.start as f64, parcel.patch.primes.end as f64);
        parcel.amount.cost / (last / first).ln() / first * first.ln().max(1.0) * FEWEST_PRIMES <= each
    };
    // It is empty where a single p would cost more.
    let fits = |stretch: Vec<Parcel>| !stretch.is_empty() && stretch.iter().all(is_fine);
    let mut starts = Vec::<f64>::new();
    for draw in 0..DRAWS {
        let start = whole * SipHasher13::new_with_keys(seed, draw).hash(&[]) as f64 / 2f64.powi(64);
        let is_far = |other: &f64| (budget..whole - budget).contains(&(start - other).abs());
        if starts.len() < count && starts.iter().all(is_far) && fits(cut(pool, &[start], each)) {
            starts.push(start);
        }
    }
    Some(starts).filter(|starts| !starts.is_empty())
}

/// The stretches that cost so much together, by territory and then by p. The pool's end is followed by its start.
pub fn cut(pool: &[Parcel], starts: &[f64], cost: f64) -> Vec<Parcel> {
    let whole: f64 = pool.iter().map(|parcel| parcel.amount.cost).sum();
    let each = cost.min(whole) / starts.len() as f64;
    let mut starts = Vec::from_iter(starts.iter().flat_map(|&start| [start - whole, start]));
    starts.sort_by(f64::total_cmp);
    let (mut before, mut parts) = (0.0, Vec::new());
    for parcel in pool {
        let share = |cost: f64| (cost - before) / parcel.amount.cost;
        parts.extend(starts.iter().filter_map(|&start| parcel.part(share(start)..share(start + each))));
        before += parcel.amount.cost;
    }
    parts
}
