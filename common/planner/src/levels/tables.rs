//! From ground to the region that the kernel reads, and from any regions back to ground.

use super::ground::runs;
use super::{Base, Ground, LEVELS, Level, Levels, PRIMES, Patch, Strip, possible_sums};
use crate::published;
use cubes_common::{Band, Bounds, Cuts, Region, Sheet, Table, Target, Tier};
use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

impl Levels {
    /// The region of some patches, which are in order of p and apart. `None` if they hold no pair.
    ///
    /// Beyond a height it also holds a little that the height covers, since a table has only whole ratios.
    pub(crate) fn region(&self, patches: &[Patch]) -> Option<Region> {
        let (strips, mut sheets, mut pmin) = (self.strips([]), Vec::<Sheet>::new(), None);
        for patch in patches {
            let (Range { start, end }, bands) = (patch.primes.clone(), self.bands(&strips, patch));
            if bands.is_empty() {
                continue;
            }
            if start - 1 > sheets.last().map_or(0, |before| before.pmax) {
                sheets.push(Sheet { pmax: start - 1, bands: Vec::new() });
            }
            sheets.push(Sheet { pmax: end - 1, bands });
            pmin.get_or_insert(u128::from(start));
        }
        let bands = || sheets.iter().flat_map(|sheet| &sheet.bands);
        let top = |band: &Band| band.wanted().map(|(_, tier)| tier.high * u128::from(band.dmax) - 1).max();
        let firsts = sheets.iter().filter_map(|sheet| sheet.bands.first());
        let unwanted = firsts.map(|band| if band.tiers.is_empty() { band.dmax } else { 0 }).min()?;
        let bounds = Bounds {
            zmax: bands().filter_map(top).max()?,
            dmax: bands().map(|band| band.dmax.into()).max(),
            pmin: pmin.filter(|&p| p > 1),
            pmax: Some(sheets.last()?.pmax.into()),
            beyond: None,
        };
        let cuts = Cuts {
            beyond: self.base.rectangles().to_vec(),
            dmin: (unwanted > 0).then_some(u128::from(unwanted) + 1),
            table: Some(Table::new(self.weights.clone(), sheets).expect("patches and strips are in order")),
        };
        Some(Region::cut(bounds, cuts).expect("levels keep within the limits"))
    }

    pub(crate) fn bands(&self, strips: &[Strip], Patch { primes, levels }: &Patch) -> Vec<Band> {
        let mut bands = Vec::<Band>::new();
        for strip in strips {
            let mut tiers = Vec::<Tier>::new();
            // No d is less than its p.
            for &score in self.scores.iter().filter(|_| *strip.sizes.end() >= primes.start) {
                let steps = self.steps(strip, score).take_while(|&(level, _)| level < levels.end);
                let wanted = steps.filter(|&(level, _)| level >= levels.start).map(|(_, ratios)| ratios);
                let (low, high) = match wanted.reduce(|first, last| first.start..last.end) {
                    None => (0, 0),
                    Some(Range { start, end }) if start <= strip.covered => (strip.below_height, end),
                    Some(Range { start, end }) => (start, end),
                };
                if tiers.last().map_or((0, 0), |last| (last.low, last.high)) != (low, high) {
                    tiers.push(Tier { score, low, high });
                }
            }
            bands.pop_if(|before| before.tiers == tiers);
            bands.push(Band { dmax: *strip.sizes.end(), tiers });
        }
        bands.pop_if(|last| last.tiers.is_empty());
        bands
    }

    /// Without the patches that hold no pair, as where p is above every d of their levels.
    pub fn occupied(&self, ground: &Ground) -> Ground {
        let strips = self.strips([]);
        ground.patches().iter().filter(|patch| !self.bands(&strips, patch).is_empty()).cloned().collect()
    }

    /// Those that made a region, or else those beyond the searches that it names.
    pub fn of_region(k: Target, region: &Region) -> Self {
        Self::behind(k, region).unwrap_or_else(|| Self::new(k, Base::of(&region.cuts().beyond)))
    }

    /// The levels that made a region's table, if any did.
    pub fn behind(k: Target, region: &Region) -> Option<Self> {
        let (named, table) = (Base::of(&region.cuts().beyond), region.table()?);
        let unnamed = Some(published::base(k)).filter(|base| *base == Base::Height && named == Base::NONE);
        let made_it = |levels: &Self| {
            let strips = levels.strips([]);
            let starts = [0].into_iter().chain(table.sheets().iter().map(|sheet| sheet.pmax));
            table.sheets().iter().zip(starts).all(|(sheet, before)| {
                let patch = Patch::new(before + 1..sheet.pmax + 1, levels.spanned(&strips, &sheet.bands));
                levels.bands(&strips, &patch) == sheet.bands
            })
        };
        let candidates = unnamed.into_iter().chain([named]).map(|base| Self::new(k, base));
        candidates.filter(|levels| levels.weights == *table.weights()).find(made_it)
    }

    /// From the least level of which some bands want a whole step, to the greatest.
    fn spanned(&self, strips: &[Strip], bands: &[Band]) -> Range<Level> {
        let (mut first, mut end) = (LEVELS, 0);
        for (strip, band) in
            strips.iter().map_while(|strip| Some((strip, Band::of(bands, *strip.sizes.end())?)))
        {
            for &score in &self.scores {
                let wanted = band.ratios(score);
                let steps = self.steps(strip, score).take_while(|(_, ratios)| ratios.end <= wanted.end);
                for (level, _) in steps.filter(|(_, ratios)| ratios.end > wanted.start) {
                    (first, end) = (first.min(level), end.max(level + 1));
                }
            }
        }
        first..end
    }

    /// The ground of which some regions together hold every solution. They may be of any shape.
    ///
    /// For a region that these levels made, that is all the ground that it was made from.
    pub fn ground(&self, regions: &[Region]) -> Ground {
        let mut borders = BTreeSet::new();
        for region in regions {
            let (own, sheets) = (primes(region), region.table().into_iter().flat_map(Table::sheets));
            borders.extend(sheets.map(|sheet| sheet.pmax + 1).filter(|border| own.contains(border)));
            borders.extend([own.start, own.end]);
        }
        let zones = borders.iter().zip(borders.iter().skip(1)).map(|(&start, &end)| start..end);
        let of_zone = |zone: Range<u64>| {
            let there = regions.iter().filter(|region| primes(region).contains(&zone.start));
            let levels = self.held(zone.start, &Vec::from_iter(there));
            levels.into_iter().map(move |levels| Patch::new(zone.clone(), levels))
        };
        zones.flat_map(of_zone).collect()
    }

    /// The levels that are held whole, from this p on for as long as the regions stay the same.
    fn held(&self, p: u64, regions: &[&Region]) -> Vec<Range<Level>> {
        // One D for each way in which the formula and the tables score it.
        let scores = |sum: i64| {
            let theirs = regions.iter().filter_map(|region| region.table()).map(Table::weights);
            Vec::from_iter(theirs.chain([&self.weights]).map(|weights| weights.score(sum)))
        };
        let sums = BTreeMap::from_iter(possible_sums(self.k).map(|sum| (scores(sum), sum)));
        let strips = self.strips(regions.iter().flat_map(|region| edges(region, p)));
        let mut cells = Vec::new();
        for strip in strips.iter().filter(|strip| *strip.sizes.end() >= p) {
            for &sum in sums.values() {
                let held = regions.iter().map(|region| self.ratios_held(region, p, strip, sum));
                cells.push((strip, self.weights.score(sum), joined(held)));
            }
        }
        let [mut met, mut missed] = [[false; LEVELS as usize]; 2];
        let is_held = |strip: &Strip, held: &[Range<u128>], ratios: &Range<u128>| {
            held.iter().any(|held| held.start <= ratios.start.max(strip.covered) && ratios.end <= held.end)
        };
        for (strip, score, held) in cells.iter().filter(|(.., held)| !held.is_empty()) {
            let steps =
                self.steps(strip, *score).take_while(|(_, ratios)| ratios.end <= held[held.len() - 1].end);
            steps.for_each(|(level, ratios)| met[usize::from(level)] |= is_held(strip, held, &ratios));
        }
        let end = met.iter().rposition(|&met| met).map_or(0, |last| last + 1);
        for (strip, score, held) in &cells {
            let steps = self.steps(strip, *score).take_while(|&(level, _)| usize::from(level) < end);
            steps.for_each(|(level, ratios)| missed[usize::from(level)] |= !is_held(strip, held, &ratios));
        }
        // A level with no pair is held by anything, which is worth saying only beside one that has some.
        let mut levels = runs(|level| level < end && !missed[level]);
        levels.retain(|run| run.clone().any(|level| met[usize::from(level)]));
        levels
    }

    /// The |z|/d that a region or the base holds, for every d of a strip and every D with the scores of `sum`.
    fn ratios_held(&self, region: &Region, p: u64, strip: &Strip, sum: i64) -> Range<u128> {
        let [least, most] = [*strip.sizes.start(), *strip.sizes.end()];
        if region.cuts().dmin > Some(least.into())
            || region.bounds().dmax.is_some_and(|d| d < u128::from(most))
        {
            return 0..0;
        }
        let wanted =
            region.table().map_or(0..u128::MAX, |table| table.ratios(p, most, table.weights().score(sum)));
        let low = match region.zmin(most) {
            zmin if zmin <= self.base.zmax(most).map_or(0, |zmax| zmax + 1) => 0,
            zmin => zmin.div_ceil(least.into()),
        };
        wanted.start.max(low)..wanted.end.min((region.zmax() + 1) / u128::from(most))
    }
}

fn primes(region: &Region) -> Range<u64> {
    let Bounds { pmin, pmax, .. } = region.bounds();
    pmin.map_or(PRIMES.start, |p| p as u64)..pmax.map_or(PRIMES.end, |p| p as u64 + 1)
}

/// The d after which a region changes.
fn edges(region: &Region, p: u64) -> impl Iterator<Item = u128> {
    let Cuts { beyond, dmin, table } = region.cuts();
    let bands = table.iter().flat_map(move |table| table.bands(p)).map(|band| band.dmax.into());
    bands
        .chain(beyond.iter().map(|beyond| beyond.dmax))
        .chain(dmin.map(|d| d - 1))
        .chain(region.bounds().dmax)
}

/// The same numbers, in ranges that are in order and apart.
fn joined(ranges: impl Iterator<Item = Range<u128>>) -> Vec<Range<u128>> {
    let mut ranges = Vec::from_iter(ranges.filter(|range| !range.is_empty()));
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let meets = next.start <= last.end;
        last.end = if meets { last.end.max(next.end) } else { last.end };
        meets
    });
    ranges
}
