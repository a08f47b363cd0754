//! Which solutions a search must return.

mod cuts;
mod table;
mod weights;

pub use cuts::Cuts;
pub use table::{Band, Sheet, Table, TableError, Tier};
pub use weights::Weights;

use crate::number::{self, brief};
use crate::{Interval, Position, limits};
use rug::Integer;
use rug::ops::Pow;
use std::ops::{Range, RangeInclusive};
use std::{fmt, str::FromStr};

/// A prime with this much room for a cofactor is visited even if none of its multiples is wanted.
const ROOMY: u64 = 1024;

/// A region as a user gives it, before it is checked. All bounds are inclusive.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bounds {
    pub zmax: u128,
    pub dmax: Option<u128>,
    pub pmin: Option<u128>,
    pub pmax: Option<u128>,
    pub beyond: Option<Beyond>,
}

/// An earlier search to leave out: the solutions with both |z| ≤ `zmax` and d ≤ `dmax`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Beyond {
    pub zmax: u128,
    pub dmax: u128,
}

/// Valid bounds on |z|, on d = |x + y| and on the largest prime factor p of d, less some [`Cuts`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Region {
    /// Its `beyond` is the first of those in `cuts`.
    bounds: Bounds,
    cuts: &'static Cuts,
    d_least: u64,
    d_limit: u64,
}

/// Whether the largest prime factor of d is above √dmax.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum UnitKind {
    Smooth,
    LargePrime,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum RegionError {
    #[error("{0} must be below 2^{1}")]
    PastLimit(&'static str, u32),
    #[error("{0} must be at least 1")]
    Zero(&'static str),
    #[error("pmin ({0}) is above pmax ({1})")]
    PrimesReversed(u128, u128),
    #[error("this zmax allows d of 2^63 and more: set a dmax below 2^63")]
    NeedsDmax,
    #[error("write it as ZMAX:DMAX, such as 1e19:2e17")]
    MalformedBeyond,
    #[error("dmin ({0}) is above dmax ({1})")]
    SumsReversed(u128, u128),
    #[error("a region leaves out at most {} earlier searches", limits::EARLIER_SEARCHES)]
    TooManyBeyond,
    #[error("it holds a word that this cubes does not know, or one word twice: is a newer cubes needed?")]
    UnknownCut,
    #[error(transparent)]
    Table(#[from] TableError),
    #[error(transparent)]
    Number(#[from] number::NumberError),
}

impl Region {
    pub fn new(bounds: Bounds) -> Result<Self, RegionError> {
        Self::cut(bounds, Cuts::default())
    }

    /// An earlier search in `bounds` joins those in `cuts`.
    pub fn cut(mut bounds: Bounds, mut cuts: Cuts) -> Result<Self, RegionError> {
        cuts.beyond.splice(..0, bounds.beyond.filter(|beyond| !cuts.beyond.contains(beyond)));
        bounds.beyond = cuts.beyond.first().copied();
        if cuts.beyond.len() > limits::EARLIER_SEARCHES {
            return Err(RegionError::TooManyBeyond);
        }
        let Bounds { zmax, dmax, pmin, pmax, .. } = bounds;
        for (name, value, bits) in [
            ("zmax", Some(zmax), 95),
            ("dmin", cuts.dmin, 63),
            ("dmax", dmax, 63),
            ("pmin", pmin, 63),
            ("pmax", pmax, 63),
            ("the ZMAX of beyond", cuts.beyond.iter().map(|beyond| beyond.zmax).max(), 95),
            ("the DMAX of beyond", cuts.beyond.iter().map(|beyond| beyond.dmax).max(), 95),
        ] {
            match value {
                Some(value) if value >> bits != 0 => return Err(RegionError::PastLimit(name, bits)),
                Some(0) if bits == 63 => return Err(RegionError::Zero(name)),
                _ => {}
            }
        }
        if let (Some(pmin), Some(pmax)) = (pmin, pmax)
            && pmin > pmax
        {
            return Err(RegionError::PrimesReversed(pmin, pmax));
        }
        if let (Some(dmin), Some(dmax)) = (cuts.dmin, dmax)
            && dmin > dmax
        {
            return Err(RegionError::SumsReversed(dmin, dmax));
        }
        let d_limit = Self::largest_d(zmax).min(dmax.unwrap_or(u128::MAX));
        if d_limit >> 63 != 0 {
            return Err(RegionError::NeedsDmax);
        }
        let as_high = cuts.beyond.iter().filter(|beyond| beyond.zmax >= zmax);
        let d_least = as_high.map(|beyond| beyond.dmax + 1).fold(cuts.dmin.unwrap_or(1), u128::max);
        Ok(Self {
            bounds,
            cuts: cuts.intern(),
            d_least: d_least.min(d_limit + 1) as u64,
            d_limit: d_limit as u64,
        })
    }

    /// ⌊(∛2 − 1)·zmax⌋ + 1: no solution with √|k| < |z| ≤ zmax has a larger d.
    pub fn largest_d(zmax: u128) -> u128 {
        let x = (Integer::from(zmax).pow(3u32) * 2u32).root(3);
        x.to_u128_wrapping() - zmax + 1
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub fn cuts(&self) -> &'static Cuts {
        self.cuts
    }

    /// The shape of a hunt.
    pub fn table(&self) -> Option<&'static Table> {
        self.cuts.table.as_ref()
    }

    /// The same region, with other bounds on p.
    pub fn with_primes(&self, pmin: Option<u128>, pmax: Option<u128>) -> Result<Self, RegionError> {
        Self::cut(Bounds { pmin, pmax, ..self.bounds }, self.cuts.clone())
    }

    pub fn zmax(&self) -> u128 {
        self.bounds.zmax
    }

    /// The largest d that the sieve visits: the lesser of dmax and [`Self::largest_d`].
    pub fn d_limit(&self) -> u64 {
        self.d_limit
    }

    /// The d that the sieve visits. Those below are under dmin, or were searched before to this zmax.
    pub fn sizes(&self) -> RangeInclusive<u64> {
        self.d_least..=self.d_limit
    }

    /// The same for one largest prime factor. A hunt's sheet narrows them to its first and last bands with a tier.
    pub fn sizes_at(&self, p: u64) -> RangeInclusive<u64> {
        let Some(bands) = self.table().map(|table| table.bands(p)) else { return self.sizes() };
        let unwanted =
            bands.iter().take_while(|band| band.tiers.is_empty()).last().map_or(0, |band| band.dmax);
        let last = bands.iter().rfind(|band| !band.tiers.is_empty()).map_or(0, |band| band.dmax);
        self.d_least.max(unwanted + 1)..=self.d_limit.min(last)
    }

    /// Whether the sieve has no d to visit.
    pub fn is_empty(&self) -> bool {
        self.sizes().is_empty() || self.interval().start.p() > self.d_limit
    }

    /// The least |z| that no earlier search covers for this d.
    pub fn zmin(&self, d: u64) -> u128 {
        let covering = self.cuts.beyond.iter().filter(|beyond| u128::from(d) <= beyond.dmax);
        covering.map(|beyond| beyond.zmax + 1).max().unwrap_or(0)
    }

    /// The |z| that are wanted with x + y = `sum`, where p is the largest prime factor of d. It may be empty.
    pub fn heights(&self, sum: i64, p: u64) -> Range<u128> {
        let (Bounds { zmax, dmax, pmin, pmax, .. }, d) = (self.bounds, sum.unsigned_abs());
        let within = |least: Option<u128>, most: Option<u128>, value: u64| {
            (least.unwrap_or(1)..=most.unwrap_or(u128::MAX)).contains(&u128::from(value))
        };
        let ratios =
            self.table().map_or(0..u128::MAX, |table| table.ratios(p, d, table.weights().score(sum)));
        let [low, high] = [ratios.start, ratios.end].map(|ratio| ratio.saturating_mul(d.into()));
        let heights = low.max(self.zmin(d))..high.min(zmax + 1);
        if within(self.cuts.dmin, dmax, d) && within(pmin, pmax, p) && !heights.is_empty() {
            heights
        } else {
            0..0
        }
    }

    /// Whether a solution with this |z| and d, and with p the largest prime factor of d, is wanted. In a hunt
    /// that depends on the sign of x + y, which only [`Self::heights`] takes. Here either sign will do.
    pub fn contains(&self, z: u128, d: u64, p: u64) -> bool {
        let d = d.min(i64::MAX as u64) as i64;
        [d, -d].into_iter().any(|sum| self.heights(sum, p).contains(&z))
    }

    /// The integers that count towards an interval's `primes` if they are prime.
    pub fn prime_ranges(&self, interval: &Interval) -> Vec<Range<u64>> {
        let of_sheet = |sheet: Interval| {
            Self::factors_of(self.sizes_at(sheet.start.p()), sheet.prime_range(self.d_limit))
        };
        self.sheets(interval).into_iter().flat_map(of_sheet).collect()
    }

    /// The integers of `range` that have a multiple in `sizes`, or are below a 1024th of its end. In order.
    pub fn factors_of(sizes: RangeInclusive<u64>, range: Range<u64>) -> Vec<Range<u64>> {
        let (least, most, mut ranges) = (*sizes.start(), *sizes.end(), Vec::<Range<u64>>::new());
        if sizes.is_empty() || range.is_empty() {
            return ranges;
        }
        // From this cofactor on, the ranges for neighbouring cofactors meet.
        let last = (least / (most - least).max(1) + 1).min(ROOMY);
        for m in (1..=last).rev() {
            let start = if m == last { 0 } else { least.div_ceil(m) };
            let next = start.max(range.start)..(most / m + 1).min(range.end);
            match ranges.last_mut() {
                _ if next.is_empty() => {}
                Some(before) if next.start <= before.end => before.end = next.end,
                _ => ranges.push(next),
            }
        }
        ranges
    }

    /// The whole of the search. It is never empty, because the first interval of a search also owns
    /// the solutions with small |z|, whose d may pass [`Self::d_limit`].
    pub fn interval(&self) -> Interval {
        let first = self.bounds.pmin.unwrap_or(1) as u64;
        let last = self.bounds.pmax.map_or(self.d_limit, |pmax| self.d_limit.min(pmax as u64)).max(first);
        Interval { start: Position::at_prime(first), end: Position::at_prime(last + 1) }
    }

    /// The parts of an interval in each of which p makes no difference to what is wanted.
    pub fn sheets(&self, interval: &Interval) -> Vec<Interval> {
        let sheets = self.table().into_iter().flat_map(Table::sheets);
        let borders = sheets.map(|sheet| Position::at_prime(sheet.pmax + 1));
        let inside = borders.filter(|border| interval.start < *border && *border < interval.end);
        let cuts =
            Vec::from_iter([interval.start.clone()].into_iter().chain(inside).chain([interval.end.clone()]));
        cuts.windows(2).map(|pair| Interval { start: pair[0].clone(), end: pair[1].clone() }).collect()
    }

    /// The region as flags, but with a hunt's table only mentioned.
    pub fn brief(&self) -> String {
        self.flags() + if self.table().is_some() { ", within a hunt's table" } else { "" }
    }

    fn flags(&self) -> String {
        let Bounds { zmax, dmax, pmin, pmax, .. } = self.bounds;
        let bounds =
            [("zmax", Some(zmax)), ("dmin", self.cuts.dmin), ("dmax", dmax), ("pmin", pmin), ("pmax", pmax)];
        let flags =
            (bounds.into_iter().filter_map(|(flag, value)| Some(format!("--{flag} {}", brief(value?)))))
                .chain(self.cuts.beyond.iter().map(|beyond| format!("--beyond {beyond}")));
        Vec::from_iter(flags).join(" ")
    }

    /// The part of the search that units of one kind cover. It may be empty.
    pub fn part(&self, kind: UnitKind) -> Interval {
        let Interval { start, end } = self.interval();
        let border = Position::at_prime(self.d_limit.isqrt() + 1).clamp(start.clone(), end.clone());
        match kind {
            UnitKind::Smooth => Interval { start, end: border },
            UnitKind::LargePrime => Interval { start: border, end },
        }
    }
}

impl UnitKind {
    pub const ALL: [Self; 2] = [Self::Smooth, Self::LargePrime];

    pub fn name(self) -> &'static str {
        match self {
            Self::Smooth => "smooth",
            Self::LargePrime => "large-prime",
        }
    }
}

/// The region as command-line flags.
impl fmt::Display for Region {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.flags())?;
        self.table().map_or(Ok(()), |table| write!(f, " --table {table}"))
    }
}

impl FromStr for Beyond {
    type Err = RegionError;

    fn from_str(text: &str) -> Result<Self, RegionError> {
        let (zmax, dmax) = text.split_once(':').ok_or(RegionError::MalformedBeyond)?;
        Ok(Self { zmax: number::parse(zmax)?, dmax: number::parse(dmax)? })
    }
}

impl fmt::Display for Beyond {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}:{}", brief(self.zmax), brief(self.dmax))
    }
}
