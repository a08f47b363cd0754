//! What the levels of one k cost and yield, for each range of p. It is rougher than a [`Measure`](crate::Measure),
//! and thousands of times quicker for each patch.

use crate::costs;
use crate::density::share_below_ratio;
use crate::levels::Strip;
use crate::odds::{Odds, Shares};
use crate::traits::Traits;
use crate::{Densities, Ground, LEVELS, Level, Levels, PRIMES, Patch, Totals};
use std::collections::HashMap;
use std::iter::Sum;
use std::ops::{Add, Mul, Range, Sub};

/// The p from 1, 3, 10, 30 and so on.
pub const COLUMNS: usize = 38;
/// The seconds for each root among a patch's d, wanted or not. It is a little more than the model's for
/// scoring, which leaves out the roots of the bands that have no tier.
const VISIT: f64 = 0.55e-9;

/// Some work, and what it should find.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Amount {
    pub cost: f64,
    pub solutions: f64,
}

pub struct Survey<'a> {
    levels: &'a Levels,
    densities: Densities,
    /// The classes that the kernel's lanes fall into.
    lane_classes: f64,
    classes: Vec<Class>,
    strips: Vec<Row>,
    /// For a first level, and then for each last one: what a whole column holds.
    depths: HashMap<Level, Vec<[Amount; COLUMNS]>>,
}

/// A strip, and its figures for each column.
struct Row {
    strip: Strip,
    roots: [f64; COLUMNS],
    /// The seconds for finding the largest primes, and for the further ones, if this strip is the last.
    primes: [[f64; 2]; COLUMNS],
}

/// The D with one score.
struct Class {
    score: u8,
    shares: Shares,
    /// For each step, the |z|/d at its top, and the seconds that the class adds to a root if it goes so far.
    seconds: Vec<(f64, f64)>,
}

impl<'a> Survey<'a> {
    /// `None` for a cube, which has no density.
    pub fn new(levels: &'a Levels) -> Option<Self> {
        let (densities, traits) = (Densities::of(levels.k())?, Traits::of(levels.k()));
        let odds = Odds::new(&traits.residues, levels.weights());
        let class = |&score: &u8| {
            let shares = odds.of(score..score + 1);
            let seconds = |top: f64| traits.progressions.seconds(shares.by_parity, 0.0..top, shares.weight());
            let tops = (0..80).map(|step| levels.top(step) as f64);
            Class { score, shares, seconds: tops.map(|top| (top, seconds(top))).collect() }
        };
        let (k, most) = (levels.k().size(), PRIMES.end - 1);
        let roots = Totals::new(k, most, 1.0, |_| 1.0, |_, _| 0.0);
        let further = Totals::new(k, most, 1.0, |_| 0.0, costs::of_further_prime);
        Some(Self {
            levels,
            densities,
            lane_classes: traits.progressions.classes(),
            classes: levels.scores().iter().map(class).collect(),
            strips: levels.strips([]).into_iter().map(|strip| Row::new(strip, &roots, &further)).collect(),
            depths: HashMap::new(),
        })
    }

    /// With each patch searched by itself.
    pub fn of(&mut self, ground: &Ground) -> Amount {
        let of_part = |(at, part): (usize, Patch)| {
            let depths = self.depths(part.levels.start);
            depths[part.levels.len() - 1][at] * (width(&part.primes) / width(&column(at)))
        };
        ground.patches().iter().flat_map(by_column).map(of_part).sum()
    }

    /// What each column holds from this level on: in it alone, in it and the next, and so on.
    pub(super) fn depths(&mut self, first: Level) -> &[[Amount; COLUMNS]] {
        if !self.depths.contains_key(&first) {
            self.depths.insert(first, self.work_out(first));
        }
        &self.depths[&first]
    }

    fn work_out(&self, first: Level) -> Vec<[Amount; COLUMNS]> {
        let count = usize::from(LEVELS - first);
        // What each level adds, and the first and last strips that it has pairs in.
        let (mut added, mut ends) = (vec![[Amount::default(); COLUMNS]; count], vec![(usize::MAX, 0); count]);
        let mut roots_before = vec![[0.0; COLUMNS]];
        for (number, Row { strip, roots, .. }) in self.strips.iter().enumerate() {
            for (at, each) in self.added_to_a_root(strip, first).into_iter().enumerate() {
                if each.solutions > 0.0 {
                    ends[at] = (ends[at].0.min(number), number);
                    added[at].iter_mut().zip(roots).for_each(|(sum, &roots)| *sum = *sum + each * roots);
                }
            }
            roots_before.push(std::array::from_fn(|at| roots_before[number][at] + roots[at]));
        }
        let (mut sieved, mut low, mut high) = ([Amount::default(); COLUMNS], usize::MAX, 0);
        let with_overheads = |(added, ends): ([Amount; COLUMNS], (usize, usize))| {
            (low, high) = (low.min(ends.0), high.max(ends.1));
            sieved = std::array::from_fn(|at| sieved[at] + added[at]);
            std::array::from_fn(|at| {
                if sieved[at].solutions == 0.0 {
                    return Amount::default();
                }
                let sizes = *self.strips[low].strip.sizes.start()..=*self.strips[high].strip.sizes.end();
                let crowding =
                    costs::crowding(column(at).start.midpoint(column(at).end), &sizes, self.lane_classes);
                let (visited, [largest, further]) =
                    (roots_before[high + 1][at] - roots_before[low][at], self.strips[high].primes[at]);
                Amount {
                    cost: largest + crowding * (further + VISIT * visited + sieved[at].cost),
                    ..sieved[at]
                }
            })
        };
        added.into_iter().zip(ends).map(with_overheads).collect()
    }

    /// By each level from the first, for one root of a strip.
    fn added_to_a_root(&self, strip: &Strip, first: Level) -> Vec<Amount> {
        let [before, last] = [strip.sizes.start() - 1, *strip.sizes.end()].map(|d| d as f64 + 0.5);
        let d = (last - before) / ((last - before) / before).ln_1p();
        let (solutions, covered) =
            (self.densities.solutions / self.densities.roots / d, strip.covered as f64);
        let mut added = vec![Amount::default(); usize::from(LEVELS - first)];
        for class in &self.classes {
            let (mut low, mut so_far) = (None, Amount::default());
            for (level, ratios) in self.levels.steps(strip, class.score).filter(|&(level, _)| level >= first)
            {
                let (low, high) = (*low.get_or_insert(covered.max(ratios.start as f64)), ratios.end as f64);
                let share = class.shares.solutions * (share_below_ratio(high) - share_below_ratio(low));
                let now = Amount { cost: class.seconds_for(high - low), solutions: solutions * share };
                let sum = &mut added[usize::from(level - first)];
                (*sum, so_far) = (*sum + (now - so_far), now);
            }
        }
        added
    }
}

impl Row {
    fn new(strip: Strip, roots: &Totals, further: &Totals) -> Self {
        const PARTS: u32 = 2;
        let (before, last) = (strip.sizes.start() - 1, *strip.sizes.end());
        let below = |d: u64, p: u64| if d == 0 || p == 1 { 0.0 } else { roots.below(d as f64, p) };
        let roots = std::array::from_fn(|at| {
            let [low, high] = [column(at).start, column(at).end].map(|p| below(last, p) - below(before, p));
            if column(at).start <= last { (high - low).max(0.0) } else { 0.0 }
        });
        let primes = std::array::from_fn(|at| {
            let Range { start, end } = column(at).start..column(at).end.min(last + 1);
            let each = end.saturating_sub(start) as f64 / f64::from(PARTS);
            let middles = (0..PARTS).map(|part| start as f64 + each * (f64::from(part) + 0.5));
            middles.fold([0.0; 2], |[largest, others], p| {
                let count = each / p.ln().max(1.0);
                [
                    largest + count * costs::of_largest_prime(p),
                    others + count * further.below(last as f64 / p, p as u64),
                ]
            })
        });
        Self { strip, roots, primes }
    }
}

impl Class {
    /// Only the length of a range of |z|/d matters.
    fn seconds_for(&self, length: f64) -> f64 {
        match self.seconds.partition_point(|&(top, _)| top < length) {
            0 => self.seconds[0].1,
            next => {
                let [(shorter, less), (longer, more)] = [self.seconds[next - 1], self.seconds[next]];
                less + (more - less) * (length - shorter) / (longer - shorter)
            }
        }
    }
}

pub fn column(at: usize) -> Range<u64> {
    let edge = |at: usize| if at < COLUMNS { [1, 3][at % 2] * 10u64.pow(at as u32 / 2) } else { PRIMES.end };
    edge(at)..edge(at + 1)
}

/// The parts of a patch, each with the number of its column.
pub fn by_column(patch: &Patch) -> impl Iterator<Item = (usize, Patch)> {
    let part = |at: usize| column(at).start.max(patch.primes.start)..column(at).end.min(patch.primes.end);
    let parts = (0..COLUMNS).map(move |at| (at, Patch::new(part(at), patch.levels.clone())));
    parts.filter(|(_, part)| !part.primes.is_empty())
}

/// Within a column, work is about evenly spread over ln p.
pub fn width(primes: &Range<u64>) -> f64 {
    ((primes.end - primes.start) as f64 / primes.start as f64).ln_1p()
}

impl Amount {
    /// Solutions for a second.
    pub fn rate(self) -> f64 {
        self.solutions / self.cost.max(f64::MIN_POSITIVE)
    }
}

impl Add for Amount {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { cost: self.cost + other.cost, solutions: self.solutions + other.solutions }
    }
}

impl Sub for Amount {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        self + other * -1.0
    }
}

impl Mul<f64> for Amount {
    type Output = Self;

    fn mul(self, factor: f64) -> Self {
        Self { cost: self.cost * factor, solutions: self.solutions * factor }
    }
}

impl Sum for Amount {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::default(), Add::add)
    }
}
