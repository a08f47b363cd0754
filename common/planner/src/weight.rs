//! What one root modulo one d adds to a measure: seconds of search, or expected solutions.

use crate::Base;
use crate::costs::{self, OWN_WHEEL_FROM_TERMS, SCORING};
use crate::density::share_below_ratio;
use crate::odds::{Odds, Shares};
use crate::sampling::slice_seconds;
use crate::traits::Traits;
use cubes_common::{Band, Region, Target};
use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Copy, PartialEq)]
pub enum Unit {
    Seconds,
    /// Or rather, a number in proportion to them.
    Solutions,
    /// The same, without those that [`Base::Height`] covers.
    SolutionsPastHeight,
}

pub struct Weight {
    pub unit: Unit,
    pub region: Region,
    traits: Arc<Traits>,
    /// For a hunt's scores.
    odds: Option<Odds>,
}

impl Weight {
    pub fn new(unit: Unit, target: Target, region: Region) -> Self {
        let traits = Traits::of(target);
        let odds = region.table().map(|table| Odds::new(&traits.residues, table.weights()));
        Self { unit, region, traits, odds }
    }

    /// The mean over the d near this size whose largest prime is near p.
    pub fn of_average_d(&self, d: f64, p: u64) -> f64 {
        let wanted = self.region.zmin(d as u64) as f64 / d..(self.region.zmax() + 1) as f64 / d;
        let (Some(table), Some(odds)) = (self.region.table(), &self.odds) else {
            return self.of_shares(d, Shares::ALL, wanted);
        };
        let tiers = Band::of(table.bands(p), d.round() as u64).into_iter().flat_map(Band::wanted);
        let total = tiers.fold(0.0, |total, (scores, tier)| {
            total
                + self.of_shares(
                    d,
                    odds.of(scores),
                    wanted.start.max(tier.low as f64)..wanted.end.min(tier.high as f64),
                )
        });
        total + if self.unit == Unit::Seconds && total > 0.0 { SCORING } else { 0.0 }
    }

    fn of_shares(&self, d: f64, shares: Shares, ratios: Range<f64>) -> f64 {
        match self.unit {
            _ if ratios.is_empty() => 0.0,
            Unit::Seconds => self.traits.progressions.seconds(shares.by_parity, ratios, shares.weight()),
            Unit::Solutions | Unit::SolutionsPastHeight => {
                let covered = if self.unit == Unit::Solutions { 0.0 } else { Base::ratio_at_height(d) };
                let [low, high] =
                    [ratios.start, ratios.end].map(|ratio| share_below_ratio(ratio.max(covered)));
                shares.solutions * (high - low) / d
            }
        }
    }

    /// This very d, over those of `heights` that are wanted.
    pub fn of_d(&self, d: u64, p: u64, heights: &Range<u128>) -> f64 {
        let of_sum = |(sum, stride, wanted): (i64, u16, Range<u128>)| {
            let [low, high] =
                [wanted.start.max(heights.start), wanted.end.min(heights.end)].map(|z| z as f64 / d as f64);
            match self.unit {
                Unit::Seconds => {
                    let terms = wanted.end.saturating_sub(wanted.start) as f64 / d as f64 / f64::from(stride);
                    self.seconds_for(sum, stride, low..high, terms, p)
                }
                Unit::Solutions | Unit::SolutionsPastHeight => {
                    self.of_shares(d as f64, Shares::ALL, low..high)
                        / self.traits.progressions.counts().iter().sum::<f64>()
                }
            }
        };
        self.sums(d, p).map(of_sum).sum()
    }

    /// For a part of a progression that has so many terms in all.
    fn seconds_for(&self, sum: i64, stride: u16, ratios: Range<f64>, terms: f64, p: u64) -> f64 {
        if ratios.is_empty() || terms < OWN_WHEEL_FROM_TERMS {
            return costs::of_progression(stride, ratios, self.traits.residues.weight(sum));
        }
        let conditions = self.traits.local_shares().of_terms(sum * self.traits.target.get().signum(), stride);
        (ratios.end - ratios.start) / f64::from(stride)
            * costs::of_long_term(&conditions, terms, slice_seconds(p))
    }

    /// A factor on all that has this largest prime.
    pub fn crowding(&self, p: u64) -> f64 {
        if self.unit == Unit::Seconds {
            costs::crowding(p, &self.region.sizes(), self.traits.progressions.classes())
        } else {
            1.0
        }
    }

    /// From the least |z| that is wanted with this d to the greatest.
    pub fn heights(&self, d: u64, p: u64) -> Range<u128> {
        let wanted = self.sums(d, p).map(|(.., heights)| heights).filter(|heights| !heights.is_empty());
        wanted.reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)).unwrap_or_default()
    }

    /// The signs that the congruences allow, each with its stride and the |z| that are wanted.
    fn sums(&self, d: u64, p: u64) -> impl Iterator<Item = (i64, u16, Range<u128>)> {
        [d as i64, -(d as i64)].into_iter().filter_map(move |sum| {
            let rule = self.traits.progressions.congruences.rule(sum * self.traits.target.get().signum())?;
            Some((sum, rule.stride, self.region.heights(sum, p)))
        })
    }

    pub fn of_largest_prime(&self, p: f64) -> f64 {
        if self.unit == Unit::Seconds { costs::of_largest_prime(p) } else { 0.0 }
    }

    /// The kernel goes only as far as the sheet of the largest prime p does, which may leave it less room.
    pub fn of_further_prime(&self, p: u64, room: f64, q: f64) -> f64 {
        let room = room * *self.region.sizes_at(p).end() as f64 / self.region.d_limit() as f64;
        if self.unit == Unit::Seconds && q <= room { costs::of_further_prime(room, q) } else { 0.0 }
    }
}
