//! One k's ground as a grid of p, d and score, and what is worth taking of it at a price.

use super::levels::Levels;
use crate::costs::{self, Progressions};
use crate::density::share_below_ratio;
use crate::odds::{Odds, SCORES, Shares};
use crate::traits::Traits;
use crate::{Densities, Quarry, Totals, rounded};
use cubes_common::{Band, Bounds, Cuts, Region, Sheet, Table, Tier, Weights, limits};
use std::collections::BTreeSet;
use std::ops::{Range, RangeInclusive};

/// The edges of the grid for each doubling of p or d.
const EDGES_PER_DOUBLING: u32 = 3;
/// Only the top of d needs so fine a grid, down by this factor. Below, wider bands give the kernel longer runs.
const FINE_SPAN: u64 = 24;
const EDGES_PER_WIDE_BAND: u32 = 6;
const LARGEST_D: u64 = (1 << 63) - 1;
const LARGEST_Z: u128 = (1 << 95) - 1;
/// Columns whose costs differ by less than about this factor share a sheet.
const CROWDING_STEP: f64 = 1.38;
/// Going further in z later means finding its roots again. So it goes as far now as a price this many times
/// lower would take it, which costs one stage little and saves later ones much.
const FORESIGHT: f64 = 1.5;
/// The seconds for each root of a band, wanted or not: about what its second primes and its lanes cost.
const VISIT: f64 = 0.7e-9;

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

/// The D with one score.
struct Class {
    score: u8,
    shares: Shares,
    /// For each level, the seconds that the class adds to a root.
    seconds: Vec<f64>,
}

/// The d of one band.
struct Strip {
    dmax: u64,
    /// For each root, over all z.
    solutions: f64,
    /// The ratio that other people's searches reach, and the share of those solutions below it.
    covered: (u128, f64),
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
    /// A factor on the cost of its roots.
    crowding: f64,
    /// In each strip.
    roots: Vec<f64>,
}

/// A price that steps down a little above some p. Ground is taken in whole bands, which a single price would take
/// for every p or for none.
#[derive(Clone, Copy)]
pub struct Price {
    pub high: f64,
    pub low: f64,
    pub split: u64,
}

/// What is taken of something.
#[derive(Clone, Copy, Default)]
pub struct Choice {
    pub cost: f64,
    solutions: f64,
}

impl Price {
    /// For a root of this column, whose work is so much dearer.
    fn at(self, column: &Column) -> f64 {
        let crowding = CROWDING_STEP.powf(column.crowding.log(CROWDING_STEP).round());
        crowding * if column.pmax <= self.split { self.high } else { self.low }
    }
}

impl<'a> Ground<'a> {
    /// `None` if k has no density. `sizes` are about the d that will be wanted, if those are known.
    pub fn new(quarry: &'a Quarry, sizes: Option<RangeInclusive<u64>>) -> Option<Self> {
        let (densities, traits) = (Densities::of(quarry.k)?, Traits::of(quarry.k));
        let (progressions, residues) = (&traits.progressions, &traits.residues);
        let levels = Levels::new(progressions);
        // Scores must mean the same in every stage, and the grid must have every edge that they have.
        let tables = || quarry.searched.iter().filter_map(Region::table);
        let weights = tables().next().map_or_else(|| residues.weights(), |table| table.weights().clone());
        let bands = || tables().flat_map(Table::sheets).flat_map(|sheet| &sheet.bands);
        let classes = classes(&Odds::new(residues, &weights), progressions, &levels);

        let sizes = sizes.unwrap_or(1..=1);
        let others = quarry.beyond.iter().filter_map(|beyond| beyond.dmax.try_into().ok());
        let edges = edges(sizes.end() / FINE_SPAN, others.chain(bands().map(|band| band.dmax)));
        let strip = |(&before, &dmax): (&u64, &u64)| {
            let d = (dmax - before) as f64 / ((dmax - before) as f64 / (before as f64 + 0.5)).ln_1p();
            let covering = quarry.beyond.iter().filter(|beyond| beyond.dmax >= u128::from(dmax));
            let covered = covering.map(|beyond| beyond.zmax as f64 / d).fold(0.0, f64::max);
            Strip {
                dmax,
                solutions: densities.solutions / densities.roots / d,
                covered: (covered as u128, share_below_ratio(covered)),
                levels: levels.ratios().partition_point(|&ratio| ratio <= LARGEST_Z / u128::from(dmax)),
            }
        };
        let strips = Vec::from_iter(edges.iter().zip(&edges[1..]).map(strip));
        let zones = zones(quarry, &sizes, &edges, &classes, progressions.classes());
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

    /// The runs of columns that have one zone and one price.
    fn sheets(&self, price: Price) -> impl Iterator<Item = (&Zone, &[Column])> {
        self.zones.iter().flat_map(move |zone| {
            zone.columns.chunk_by(move |a, b| price.at(a) == price.at(b)).map(move |columns| (zone, columns))
        })
    }

    /// What is taken at this price, up to the best bound on p, and that bound.
    pub fn choose(&self, price: Price) -> (Choice, u64) {
        let (mut best, mut so_far) = ((Choice::default(), 0), Choice::default());
        let profit = |choice: Choice| choice.solutions - price.low * choice.cost;
        for (zone, columns) in self.sheets(price) {
            let by_root = Vec::from_iter(
                (0..self.strips.len()).map(|strip| self.take(zone, strip, price.at(&columns[0]), |_, _| ())),
            );
            for column in columns {
                so_far.cost += if by_root.iter().any(|each| each.cost > 0.0) { column.seconds } else { 0.0 };
                for (roots, each) in column.roots.iter().zip(&by_root) {
                    so_far.cost += roots * each.cost * column.crowding;
                    so_far.solutions += roots * each.solutions;
                }
                best = if profit(so_far) > profit(best.0) { (so_far, column.pmax) } else { best };
            }
        }
        best
    }

    /// What pays for one root of a strip. `note` hears of each class, and the ratios that it would get.
    fn take(&self, zone: &Zone, at: usize, price: f64, mut note: impl FnMut(&Class, Range<u128>)) -> Choice {
        let (strip, mut choice) = (&self.strips[at], Choice { cost: VISIT, solutions: 0.0 });
        for (class, &(low, reached)) in self.classes.iter().zip(&zone.reached[at]) {
            let worth = strip.solutions * class.shares.weight() / self.progressions / price;
            let level = self.levels.best(FORESIGHT * worth).min(strip.levels - 1);
            let gain = self.levels.share(level) - reached.max(strip.covered.1);
            let cost = self.levels.between(&class.seconds, low.max(strip.covered.0), level);
            let solutions = strip.solutions * class.shares.solutions * gain;
            let pays = solutions > price * cost;
            if pays {
                choice = Choice { cost: choice.cost + cost, solutions: choice.solutions + solutions };
            }
            note(class, if pays { low..self.levels.ratios()[level] } else { 0..0 });
        }
        if choice.solutions > price * choice.cost { choice } else { Choice::default() }
    }

    /// `None` if nothing pays.
    pub fn region(&self, price: Price) -> Option<Region> {
        let (pmax, mut sheets) = (self.choose(price).1, Vec::<Sheet>::new());
        for (zone, columns) in self.sheets(price).filter(|(_, columns)| columns[0].pmax <= pmax) {
            let sheet = Sheet {
                pmax: columns.last()?.pmax.min(pmax),
                bands: self.bands(zone, price.at(&columns[0])),
            };
            sheets.pop_if(|before| before.bands == sheet.bands);
            sheets.push(sheet);
        }
        let table = self.table(sheets);
        let sheets = table.sheets();
        let bands = || sheets.iter().flat_map(|sheet| &sheet.bands);
        let top = |band: &Band| band.wanted().map(|(_, tier)| tier.high * u128::from(band.dmax) - 1).max();
        let (zmax, dmax) = (bands().filter_map(top).max()?, bands().map(|band| band.dmax.into()).max());
        let unwanted =
            |sheet: &Sheet| sheet.bands.first().map(|band| if band.tiers.is_empty() { band.dmax } else { 0 });
        let dmin =
            sheets.iter().filter_map(unwanted).min().filter(|&end| end > 0).map(|end| u128::from(end) + 1);
        let pmin = sheets
            .iter()
            .take_while(|sheet| sheet.bands.is_empty())
            .last()
            .map(|sheet| u128::from(sheet.pmax) + 1);
        let cuts = Cuts { beyond: self.quarry.beyond.clone(), dmin, table: Some(table) };
        Region::cut(Bounds { zmax, dmax, pmin, pmax: Some(pmax.into()), beyond: None }, cuts).ok()
    }

    /// After very many stages the sheets may not all fit in a table. The thinnest then wait for a later stage.
    fn table(&self, mut sheets: Vec<Sheet>) -> Table {
        loop {
            let table = Table::new(self.weights.clone(), sheets.clone()).expect("the grid is in order");
            let thickness = |at: usize| sheets[at].pmax as f64 / sheets[at - 1].pmax as f64;
            let filled = (1..sheets.len()).filter(|&at| !sheets[at].bands.is_empty());
            match filled.min_by(|&a, &b| thickness(a).total_cmp(&thickness(b))) {
                Some(thinnest) if table.to_string().len() > limits::TABLE_BYTES => {
                    sheets[thinnest].bands.clear()
                }
                _ => return table,
            }
        }
    }

    fn bands(&self, zone: &Zone, price: f64) -> Vec<Band> {
        let mut bands = Vec::<Band>::new();
        for (at, strip) in self.strips.iter().enumerate() {
            let mut tiers = Vec::<Tier>::new();
            let note = |class: &Class, Range { start: low, end: high }| {
                if tiers.last().map_or((0, 0), |last| (last.low, last.high)) != (low, high) {
                    tiers.push(Tier { score: class.score, low, high });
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
fn edges(fine_from: u64, others: impl Iterator<Item = u64>) -> Vec<u64> {
    let regular = (0..63 * EDGES_PER_DOUBLING).filter_map(|step| {
        let edge = rounded((f64::from(step) / f64::from(EDGES_PER_DOUBLING)).exp2()) as u64;
        (edge >= fine_from || step % EDGES_PER_WIDE_BAND == 0).then_some(edge)
    });
    Vec::from_iter(BTreeSet::from_iter(
        regular.chain(others).chain([0, LARGEST_D]).filter(|&edge| edge <= LARGEST_D),
    ))
}

/// One for each score that some D has.
fn classes(odds: &Odds, progressions: &Progressions, levels: &Levels) -> Vec<Class> {
    let class = |score: u8| {
        let shares = Some(odds.of(score..score + 1)).filter(|shares| shares.progressions > 1e-9)?;
        let seconds = levels
            .ratios()
            .iter()
            .map(|&high| progressions.seconds(shares.by_parity, 0.0..high as f64, shares.weight()));
        Some(Class { score, shares, seconds: seconds.collect() })
    };
    (0..SCORES as u8).filter_map(class).collect()
}

fn zones(
    quarry: &Quarry,
    wanted: &RangeInclusive<u64>,
    sizes: &[u64],
    classes: &[Class],
    lane_classes: f64,
) -> Vec<Zone> {
    let stages =
        || quarry.searched.iter().filter_map(|stage| Some((stage.bounds().pmax? as u64, stage.table()?)));
    let of_stage =
        |(pmax, table): (u64, &'static Table)| table.sheets().iter().map(move |sheet| sheet.pmax.min(pmax));
    let borders = BTreeSet::from_iter(stages().flat_map(of_stage));
    let reached = |p: u64, d: u64, class: &Class| {
        let ratios =
            stages().filter(|&(pmax, _)| p <= pmax).map(|(_, table)| table.ratios(p, d, class.score).end);
        let ratio = ratios.max().unwrap_or(0);
        (ratio, share_below_ratio(ratio as f64))
    };
    let totals = Totals::new(quarry.k.size(), LARGEST_D, 1.0, |_| 1.0, |_, _| 0.0);
    let up_to = |d: u64, p: u64| if d == 0 || p == 0 { 0.0 } else { totals.below(d as f64, p + 1) };

    let (mut zones, primes) = (Vec::<Zone>::new(), edges(0, borders.iter().copied()));
    for (&before, &pmax) in primes.iter().zip(&primes[1..]) {
        if before == 0 || borders.contains(&before) {
            let of_strip = |&d: &u64| classes.iter().map(|class| reached(pmax, d, class)).collect();
            zones.push(Zone { reached: sizes[1..].iter().map(of_strip).collect(), columns: Vec::new() });
        }
        let below = Vec::from_iter(sizes.iter().map(|&d| up_to(d, pmax) - up_to(d, before)));
        let middle = (before as f64).midpoint(pmax as f64).max(2.0);
        zones.last_mut().expect("the first column starts one").columns.push(Column {
            pmax,
            crowding: costs::crowding(pmax, wanted, lane_classes),
            seconds: (pmax - before) as f64 / middle.ln() * costs::of_largest_prime(middle),
            roots: below.windows(2).map(|pair| (pair[1] - pair[0]).max(0.0)).collect(),
        });
    }
    zones
}
