//! The ground that a hunt has chosen, and how much of it makes one stage.

use super::survey::{Amount, width};
use crate::{Levels, Patch};
use cubes_common::{Band, Region, limits};
use std::ops::Range;

/// A stage has at most so many patches, since each takes time and memory wherever it is measured.
const MOST_PATCHES: usize = 48;
/// Past that, a hole is searched again if it costs at most this share of the ground that follows it.
const SMALL_HOLE: f64 = 0.01;
/// The most bytes that a table takes for a tier, and for a band or a sheet, apart from their large numbers.
const TIER_BYTES: usize = 7;
const BAND_BYTES: usize = 2;

/// A patch of one territory, and about what it holds.
#[derive(Clone)]
pub struct Parcel {
    pub territory: usize,
    pub patch: Patch,
    pub amount: Amount,
}

impl Parcel {
    /// From one share of its work to another. `None` if that is nothing.
    pub fn part(&self, shares: Range<f64>) -> Option<Self> {
        let (Range { start, end }, whole) = (self.patch.primes.clone(), width(&self.patch.primes));
        let border = |share: f64| match share {
            ..=0.0 => start,
            1.0.. => end,
            _ => (start + (start as f64 * (share * whole).exp_m1()).round() as u64).min(end),
        };
        let patch = Patch::new(border(shares.start)..border(shares.end), self.patch.levels.clone());
        (!patch.primes.is_empty() && !patch.levels.is_empty()).then(|| Self {
            amount: self.amount * (width(&patch.primes) / whole),
            patch,
            ..*self
        })
    }
}

/// The region of as many as fit in one stage, the dearest first, and what those hold. The others must wait for a
/// later plan. The parcels come in order of p.
pub fn stage(levels: &Levels, parcels: &[Parcel]) -> Option<(Region, Amount)> {
    let mut parcels = match joined(parcels, 0.0) {
        many if many.len() > MOST_PATCHES => joined(&many, SMALL_HOLE),
        few => few,
    };
    parcels.sort_by(|a, b| b.amount.cost.total_cmp(&a.amount.cost));
    let (strips, mut room) = (levels.strips([]), limits::TABLE_BYTES - 100);
    let (mut patches, mut amount) = (Vec::<Patch>::new(), Amount::default());
    for Parcel { patch, amount: own, .. } in parcels {
        // A table has one range of levels for each p.
        let meets =
            |other: &Patch| other.primes.start < patch.primes.end && patch.primes.start < other.primes.end;
        if patches.len() < MOST_PATCHES
            && !patches.iter().any(meets)
            && let Some(left) = room.checked_sub(bytes(&levels.bands(&strips, &patch)))
        {
            (room, amount) = (left, amount + own);
            patches.push(patch);
        }
    }
    patches.sort_by_key(|patch| patch.primes.start);
    Some((levels.region(&patches)?, amount))
}

/// Joins those with the same levels, across any hole that costs at most this share of the later one.
fn joined(parcels: &[Parcel], hole: f64) -> Vec<Parcel> {
    let mut all = Vec::<Parcel>::new();
    for next in parcels {
        let Patch { primes, levels } = &next.patch;
        let is_near = |before: &Parcel| {
            let between = before.patch.primes.end..primes.start;
            between.start <= between.end && width(&between) <= hole * width(primes)
        };
        let near = all
            .iter()
            .rev()
            .take_while(|before| is_near(before))
            .position(|before| before.patch.levels == *levels);
        match near.map(|back| all.len() - 1 - back) {
            Some(at) => {
                all[at].amount = all[at..].iter().chain([next]).map(|parcel| parcel.amount).sum();
                all[at].patch.primes.end = primes.end;
                all.truncate(at + 1);
            }
            None => all.push(next.clone()),
        }
    }
    all
}

/// No fewer than the text of a sheet takes, with an empty one before it.
fn bytes(bands: &[Band]) -> usize {
    let digits = |number: u128| number.max(1).ilog10() as usize + 1;
    let tiers = bands
        .iter()
        .flat_map(|band| &band.tiers)
        .map(|tier| TIER_BYTES + digits(tier.low) + digits(tier.high));
    let bounds = bands.iter().map(|band| band.dmax).chain([u64::MAX; 2]);
    tiers.chain(bounds.map(|bound| BAND_BYTES + digits(bound.into()))).sum()
}
