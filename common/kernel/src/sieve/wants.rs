//! What a hunt's table wants of each shelf of lanes, in the form that is quickest for a block to ask.

use super::lanes::{Lanes, SHELVES, shelf_of};
use super::run::Part;
use cubes_common::{Band, Target, Weights};
use std::ops::Range;

/// For one sheet.
pub struct Wants {
    /// The largest d of each band.
    bounds: Vec<u64>,
    /// For each [`kind_of`] fixed part, in rising order of their highest ratio.
    by_kind: Vec<Vec<Want>>,
}

pub struct Want {
    shelf: usize,
    /// The numbers of some neighbouring bands, and the |z|/d that they want.
    bands: Range<usize>,
    ratios: Range<u128>,
    /// How many times more terms than usual a sieve leaves. It only guides a plan.
    leakiness: f32,
}

/// Where the bands begin among the lanes of one block.
#[derive(Default)]
pub struct Edges {
    first_band: usize,
    /// For that band and those after it, and then the end of the last.
    starts: Vec<usize>,
}

/// Fixed parts of one kind give each lane the same score.
#[inline(always)]
const fn kind_of(fixed: i64) -> usize {
    2 * shelf_of(fixed) + (fixed & 1) as usize
}

/// A number of each kind.
static EXAMPLES: [i64; 2 * SHELVES] = {
    let (mut examples, mut number) = ([0; 2 * SHELVES], 0);
    while number < Weights::PERIOD {
        examples[kind_of(number)] = number;
        number += 1;
    }
    examples
};

impl Wants {
    pub fn new(target: Target, weights: &Weights, bands: &[Band]) -> Self {
        // The sieves work with |k|, and the weights go with k itself.
        let score = |sum: i64| weights.score(sum * target.get().signum());
        let weight = |sum: i64| (f32::from(score(sum)) / Weights::POINTS_PER_DOUBLING).exp2();
        // The prime 2 makes no difference to what a sieve leaves.
        let usual = [0, 1].map(|parity| {
            (parity..Weights::PERIOD).step_by(2).map(weight).sum::<f32>() / (Weights::PERIOD / 2) as f32
        });
        let of_fixed = |&fixed: &i64| {
            let mut wants = Vec::<Want>::new();
            // Lanes are odd.
            for (shelf, sum) in EXAMPLES[1..].iter().step_by(2).map(|lane| fixed * lane).enumerate() {
                let (score, leakiness) = (score(sum), weight(sum) / usual[(sum % 2) as usize]);
                let ratios = bands.iter().map(|band| band.ratios(score)).enumerate();
                for (band, ratios) in ratios.filter(|(_, ratios)| !ratios.is_empty()) {
                    let is_alike = |last: &mut Want| {
                        (last.shelf, last.bands.end, &last.ratios) == (shelf, band, &ratios)
                    };
                    let bands = wants.pop_if(is_alike).map_or(band, |before| before.bands.start)..band + 1;
                    wants.push(Want { shelf, bands, ratios, leakiness });
                }
            }
            wants.sort_by_key(|want| want.ratios.end);
            wants
        };
        Self {
            bounds: bands.iter().map(|band| band.dmax).collect(),
            by_kind: EXAMPLES.iter().map(of_fixed).collect(),
        }
    }

    /// Nothing else is wanted: not past the last band, nor with a score that is in no tier.
    #[inline(always)]
    pub fn of(&self, fixed: i64) -> &[Want] {
        &self.by_kind[kind_of(fixed)]
    }
}

impl Edges {
    /// For some lanes, and at least one, times a.
    #[inline(always)]
    pub fn find(&mut self, wants: &Wants, a: u64, lanes: &Lanes, Range { mut start, end }: Range<usize>) {
        let least = a * lanes.b(start);
        self.first_band = wants.bounds.partition_point(|&dmax| dmax < least);
        self.starts.clear();
        self.starts.push(start);
        let mut bounds = wants.bounds[self.first_band..].iter();
        while start < end
            && let Some(dmax) = bounds.next()
        {
            start = lanes.first_above(dmax / a, start..end);
            self.starts.push(start);
        }
    }

    #[inline(always)]
    fn start_of(&self, band: usize) -> usize {
        self.starts[band.saturating_sub(self.first_band).min(self.starts.len() - 1)]
    }
}

impl Want {
    /// `None` if the block has no such lane. `least_ratio` is that which is not yet searched for any b up to one.
    #[inline(always)]
    pub fn part(&self, edges: &Edges, lanes: &Lanes, least_ratio: impl Fn(u64) -> u128) -> Option<Part> {
        let among = Some(edges.start_of(self.bands.start)..edges.start_of(self.bands.end))
            .filter(|among| !among.is_empty())?;
        let (least, greatest) = (lanes.b(among.start), lanes.b(among.end - 1));
        let shelves = lanes.shelves.as_ref().expect("a hunt has shelves");
        let places = Some(shelves.places(self.shelf, among)).filter(|places| !places.is_empty())?;
        let ratios = least_ratio(greatest).clamp(self.ratios.start, self.ratios.end)..self.ratios.end;
        Some(Part { places, least, ratios, leakiness: self.leakiness * lanes.leakiness })
    }
}
