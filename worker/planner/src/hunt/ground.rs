//! One k's ground as a grid of p, d and score, and what is worth taking of it at a price.

use super::levels::Levels;
use crate::costs::{self, Progressions, SCORING};
use crate::density::share_below_ratio;
use crate::odds::{Odds, Residues, SCORES, Shares};
use crate::{Densities, Quarry, Totals, rounded, weight};
use cubes_common::{Band, Bounds, Cuts, Region, Sheet, Table, Tier, Weights};
use std::collections::BTreeSet;
use std::ops::Range;

/// The edges of the grid for each doubling of p or d.
const EDGES_PER_DOUBLING: u32 = 2;
const LARGEST_D: u64 = (1 << 63) - 1;
const LARGEST_Z: u128 = (1 << 95) - 1;
/// The highest scores count as one until they have this share. A rarer tier would not fill the kernel's lanes.
const RAREST_TIER: f64 = 0.02;
/// The same for other scores, which only saves time in planning.
const RAREST_CLASS: f64 = 0.004;

pub struct Ground<'a> {
    quarry: &'a Quarry,
    weights: Weights,
    levels: Levels,
    /// The progressions for each root.
    progressions: f64,
    classes: Vec<Class>,
    strips: Vec<Strip>,
    zones: Vec<Zone>,
}

/// Neighbouring scores.
struct Class {
    scores: Range<u8>,
    shares: Shares,
    /// For each level, the seconds that the class adds to a root.
    seconds: Vec<f64>,
}

/// The d of one band.
struct Strip {
    dmax: u64,
    /// For each root, over all z.
    solutions: f64,
    /// The share of those that other people's searches cover.
    covered: f64,
    /// The levels that stay below the largest z.
    levels: usize,
}

/// The p that earlier stages have treated alike.
struct Zone {
    /// For each strip and class, the ratio that they reached, and the share of solutions below it.
    reached: Vec<Vec<(u128, f64)>>,
    columns: Vec<Column>,
}

/// A narrow range of p.
struct Column {
    pmax: u64,
    /// To find its primes.
    seconds: f64,
    /// In each strip.
    roots: Vec<f64>,
}

/// What is taken of something: its seconds, and its solutions less their price.
#[derive(Clone, Copy, Default)]
pub struct Choice {
    pub cost: f64,
    profit: f64,
    pmax: u64,
}

impl<'a> Ground<'a> {
    /// `None` if k has no density.
    pub fn new(quarry: &'a Quarry) -> Option<Self> {
        let (densities, progressions) = (Densities::of(quarry.k)?, Progressions::new(quarry.k.size()));
        let (residues, levels) = (Residues::new(quarry.k, &progressions), Levels::new(&progressions));
        // Scores must mean the same in every stage, and the grid must have every edge that they have.
        let tables = || quarry.searched.iter().filter_map(Region::table);
        let weights = tables().next().map_or_else(|| residues.weights(), |table| table.weights().clone());
        let bands = || tables().flat_map(Table::sheets).flat_map(|sheet| &sheet.bands);
        let first_scores = BTreeSet::from_iter(bands().flat_map(|band| &band.tiers).map(|tier| tier.score));
        let classes = classes(&Odds::new(&residues, &weights), &first_scores, &progressions, &levels);

        let others = quarry.beyond.iter().filter_map(|beyond| beyond.dmax.try_into().ok());
        let edges = edges(others.chain(bands().map(|band| band.dmax)));
        let strip = |(&before, &dmax): (&u64, &u64)| {
            let d = (dmax - before) as f64 / ((dmax - before) as f64 / (before as f64 + 0.5)).ln_1p();
            let covering = quarry.beyond.iter().filter(|beyond| beyond.dmax >= u128::from(dmax));
            Strip {
                dmax,
                solutions: densities.solutions / densities.roots / d,
                covered: covering.map(|beyond| share_below_ratio(beyond.zmax as f64 / d)).fold(0.0, f64::max),
                levels: levels.ratios().partition_point(|&ratio| ratio <= LARGEST_Z / u128::from(dmax)),
            }
        };
        let strips = Vec::from_iter(edges.iter().zip(&edges[1..]).map(strip));
        let zones = zones(quarry, &edges, &classes);
        Some(Self {
            quarry,
            weights,
            levels,
            progressions: progressions.counts().iter().sum(),
            classes,
            strips,
            zones,
        })
    }

    /// The best bound on p at this price.
    pub fn choose(&self, price: f64) -> Choice {
        let (mut best, mut so_far) = (Choice::default(), Choice::default());
        for zone in &self.zones {
            let by_root =
                Vec::from_iter((0..self.strips.len()).map(|strip| self.take(zone, strip, price, |_, _| ())));
            for column in &zone.columns {
                let total = |of: fn(&Choice) -> f64| {
                    column.roots.iter().zip(&by_root).map(|(roots, each)| roots * of(each)).sum::<f64>()
                };
                so_far = Choice {
                    cost: so_far.cost + total(|each| each.cost) + column.seconds,
                    profit: so_far.profit + total(|each| each.profit) - price * column.seconds,
                    pmax: column.pmax,
                };
                best = if so_far.profit > best.profit { so_far } else { best };
            }
        }
        best
    }

    /// What pays for one root of a strip. `note` hears of each class, and the ratios that it would get.
    fn take(&self, zone: &Zone, at: usize, price: f64, mut note: impl FnMut(&Class, Range<u128>)) -> Choice {
        let (strip, mut choice) =
            (&self.strips[at], Choice { cost: SCORING, profit: -price * SCORING, pmax: 0 });
        for (class, &(low, reached)) in self.classes.iter().zip(&zone.reached[at]) {
            let worth = strip.solutions * class.shares.weight() / self.progressions / price;
            let level = self.levels.best(worth).min(strip.levels - 1);
            let high = self.levels.ratios()[level];
            let gain = self.levels.share(level) - reached.max(strip.covered);
            let profit = strip.solutions * class.shares.solutions * gain - price * class.seconds[level];
            if profit > 0.0 {
                (choice.cost, choice.profit) = (choice.cost + class.seconds[level], choice.profit + profit);
            }
            note(class, if profit > 0.0 { low..high } else { 0..0 });
        }
        if choice.profit > 0.0 { choice } else { Choice::default() }
    }

    /// `None` if nothing pays.
    pub fn region(&self, price: f64) -> Option<Region> {
        let (pmax, mut sheets) = (self.choose(price).pmax, Vec::<Sheet>::new());
        for zone in self.zones.iter().filter(|zone| zone.columns[0].pmax <= pmax) {
            let sheet = Sheet { pmax: zone.columns.last()?.pmax.min(pmax), bands: self.bands(zone, price) };
            sheets.pop_if(|before| before.bands == sheet.bands);
            sheets.push(sheet);
        }
        let bands = || sheets.iter().flat_map(|sheet| &sheet.bands);
        let top = |band: &Band| band.wanted().map(|(_, tier)| tier.high * u128::from(band.dmax) - 1).max();
        let (zmax, dmax) = (bands().filter_map(top).max()?, bands().map(|band| band.dmax.into()).max());
        let unwanted =
            |sheet: &Sheet| sheet.bands.first().map(|band| if band.tiers.is_empty() { band.dmax } else { 0 });
        let dmin =
            sheets.iter().filter_map(unwanted).min().filter(|&end| end > 0).map(|end| u128::from(end) + 1);
        let table = Table::new(self.weights.clone(), sheets).expect("the grid is in order");
        let cuts = Cuts { beyond: self.quarry.beyond.clone(), dmin, table: Some(table) };
        Region::cut(Bounds { zmax, dmax, pmax: Some(pmax.into()), ..Bounds::default() }, cuts).ok()
    }

    fn bands(&self, zone: &Zone, price: f64) -> Vec<Band> {
        let mut bands = Vec::<Band>::new();
        for (at, strip) in self.strips.iter().enumerate() {
            let mut tiers = Vec::<Tier>::new();
            let note = |class: &Class, Range { start: low, end: high }| {
                if tiers.last().map_or((0, 0), |last| (last.low, last.high)) != (low, high) {
                    tiers.push(Tier { score: class.scores.start, low, high });
                }
            };
            if self.take(zone, at, price, note).cost == 0.0 {
                tiers.clear();
            }
            bands.pop_if(|before| before.tiers == tiers);
            bands.push(Band { dmax: strip.dmax, tiers });
        }
        bands.pop_if(|last| last.tiers.is_empty());
        bands
    }
}

/// From 0 to the largest d: a regular grid, and these others.
fn edges(others: impl Iterator<Item = u64>) -> Vec<u64> {
    let regular = (0..63 * EDGES_PER_DOUBLING)
        .map(|step| rounded((f64::from(step) / f64::from(EDGES_PER_DOUBLING)).exp2()) as u64);
    Vec::from_iter(BTreeSet::from_iter(
        regular.chain(others).chain([0, LARGEST_D]).filter(|&edge| edge <= LARGEST_D),
    ))
}

/// Each starts at one of `first_scores`, or once the next higher has enough.
fn classes(
    odds: &Odds,
    first_scores: &BTreeSet<u8>,
    progressions: &Progressions,
    levels: &Levels,
) -> Vec<Class> {
    let (mut classes, mut end) = (Vec::new(), SCORES as u8);
    for start in (0..end).rev() {
        let (shares, enough) =
            (odds.of(start..end), if classes.is_empty() { RAREST_TIER } else { RAREST_CLASS });
        let is_last = odds.of(0..start).progressions < RAREST_CLASS;
        if start == 0 || first_scores.contains(&start) || shares.progressions >= enough && !is_last {
            let seconds =
                levels.ratios().iter().map(|&high| weight::seconds(progressions, shares, 0.0..high as f64));
            classes.insert(0, Class { scores: start..end, shares, seconds: seconds.collect() });
            end = start;
        }
    }
    classes
}

fn zones(quarry: &Quarry, sizes: &[u64], classes: &[Class]) -> Vec<Zone> {
    let stages =
        || quarry.searched.iter().filter_map(|stage| Some((stage.bounds().pmax? as u64, stage.table()?)));
    let of_stage =
        |(pmax, table): (u64, &'static Table)| table.sheets().iter().map(move |sheet| sheet.pmax.min(pmax));
    let borders = BTreeSet::from_iter(stages().flat_map(of_stage));
    let reached = |p: u64, d: u64, class: &Class| {
        let ratios = stages()
            .filter(|&(pmax, _)| p <= pmax)
            .map(|(_, table)| table.ratios(p, d, class.scores.start).end);
        let ratio = ratios.max().unwrap_or(0);
        (ratio, share_below_ratio(ratio as f64))
    };
    let totals = Totals::new(quarry.k.size(), LARGEST_D, 1.0, |_| 1.0, |_, _| 0.0);
    let up_to = |d: u64, p: u64| if d == 0 || p == 0 { 0.0 } else { totals.below(d as f64, p + 1) };

    let (mut zones, primes) = (Vec::<Zone>::new(), edges(borders.iter().copied()));
    for (&before, &pmax) in primes.iter().zip(&primes[1..]) {
        if before == 0 || borders.contains(&before) {
            let of_strip = |&d: &u64| classes.iter().map(|class| reached(pmax, d, class)).collect();
            zones.push(Zone { reached: sizes[1..].iter().map(of_strip).collect(), columns: Vec::new() });
        }
        let below = Vec::from_iter(sizes.iter().map(|&d| up_to(d, pmax) - up_to(d, before)));
        let middle = (before as f64).midpoint(pmax as f64).max(2.0);
        zones.last_mut().expect("the first column starts one").columns.push(Column {
            pmax,
            seconds: (pmax - before) as f64 / middle.ln() * costs::of_largest_prime(middle),
            roots: below.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect(),
        });
    }
    zones
}
