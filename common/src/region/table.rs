//! The shape of a hunt: which |z|/d it wants, by the size of p, the size of d, and the score of D.

use super::Weights;
use crate::limits;
use crate::number::{self, brief};
use std::ops::Range;
use std::{fmt, str::FromStr};

/// Sheets by p, of bands by d, of tiers by score. Past the last sheet or band nothing is wanted.
///
/// As text it is the weights, and then each sheet and each of its bands, with slashes between:
///
/// ```text
/// 80-0ssesee-0qoqhoorrqhrh/p1e13/d2e17,45:0-291,54:0-1155/d4e17,60:0-291
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Table {
    weights: Weights,
    sheets: Vec<Sheet>,
}

/// The p above those of the sheet before.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Sheet {
    pub pmax: u64,
    pub bands: Vec<Band>,
}

/// The d above those of the band before. A score below its first tier is not wanted.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Band {
    pub dmax: u64,
    pub tiers: Vec<Tier>,
}

/// For the scores from `score` up to the next tier's, the z with `low`·d ≤ |z| < `high`·d.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Tier {
    pub score: u8,
    pub low: u128,
    pub high: u128,
}

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("not a hunt's table: {0}")]
pub struct TableError(pub(super) &'static str);

impl Table {
    pub fn new(weights: Weights, sheets: Vec<Sheet>) -> Result<Self, TableError> {
        let rises = |bounds: Vec<u64>| [&[0], &bounds[..], &[1 << 63]].concat().is_sorted_by(|a, b| a < b);
        let is_in_order = |Band { tiers, .. }: &Band| {
            tiers.is_sorted_by(|a, b| a.score < b.score)
                && tiers.iter().all(|tier| {
                    tier.score <= Weights::HIGHEST_SCORE && tier.low <= tier.high && tier.high <= 1 << 95
                })
        };
        if !rises(sheets.iter().map(|sheet| sheet.pmax).collect())
            || !sheets.iter().all(|sheet| rises(sheet.bands.iter().map(|band| band.dmax).collect()))
        {
            return Err(TableError("its bounds on p and on d must rise, and stay below 2^63"));
        }
        if !sheets.iter().flat_map(|sheet| &sheet.bands).all(is_in_order) {
            return Err(TableError("its scores must rise to at most 105, and its ratios to at most 2^95"));
        }
        Ok(Self { weights, sheets })
    }

    pub fn weights(&self) -> &Weights {
        &self.weights
    }

    pub fn sheets(&self) -> &[Sheet] {
        &self.sheets
    }

    /// The number of the sheet for this largest prime factor, or one past the last.
    pub fn sheet_of(&self, p: u64) -> usize {
        self.sheets.partition_point(|sheet| sheet.pmax < p)
    }

    /// The bands for this largest prime factor.
    pub fn bands(&self, p: u64) -> &[Band] {
        self.sheets.get(self.sheet_of(p)).map_or(&[], |sheet| &sheet.bands)
    }

    /// The |z|/d that are wanted for a score. The range may be empty.
    pub fn ratios(&self, p: u64, d: u64, score: u8) -> Range<u128> {
        Band::of(self.bands(p), d).map_or(0..0, |band| band.ratios(score))
    }
}

impl Band {
    /// The one that holds d.
    pub fn of(bands: &[Self], d: u64) -> Option<&Self> {
        bands.get(bands.partition_point(|band| band.dmax < d))
    }

    pub fn ratios(&self, score: u8) -> Range<u128> {
        self.tiers.iter().rfind(|tier| tier.score <= score).map_or(0..0, |tier| tier.low..tier.high)
    }

    /// The tiers that want something, each with its scores.
    pub fn wanted(&self) -> impl Iterator<Item = (Range<u8>, Tier)> {
        let ends = self.tiers.iter().skip(1).map(|next| next.score).chain([Weights::HIGHEST_SCORE + 1]);
        let with_scores = self.tiers.iter().zip(ends).map(|(&tier, end)| (tier.score..end, tier));
        with_scores.filter(|(_, tier)| tier.low < tier.high)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.weights)?;
        for Sheet { pmax, bands } in &self.sheets {
            write!(f, "/p{}", brief((*pmax).into()))?;
            for Band { dmax, tiers } in bands {
                write!(f, "/d{}", brief((*dmax).into()))?;
                for &Tier { score, low, high } in tiers {
                    write!(f, ",{score}:{}-{}", brief(low), brief(high))?;
                }
            }
        }
        Ok(())
    }
}

impl FromStr for Table {
    type Err = TableError;

    fn from_str(text: &str) -> Result<Self, TableError> {
        if text.len() > limits::TABLE_BYTES {
            return Err(TableError("it is too long"));
        }
        let mut items = text.split('/');
        let (weights, mut sheets) = (items.next().unwrap_or_default().parse()?, Vec::new());
        (items.try_for_each(|item| read_item(item, &mut sheets))).ok_or(TableError(
            "after the weights come sheets like /p1e13, and bands like /d2e17,40:0-1155",
        ))?;
        Self::new(weights, sheets)
    }
}

fn read_item(item: &str, sheets: &mut Vec<Sheet>) -> Option<()> {
    fn read<T: TryFrom<u128>>(text: &str) -> Option<T> {
        number::parse(text).ok()?.try_into().ok()
    }
    let tier = |text: &str| {
        let (score, ratios) = text.split_once(':')?;
        let (low, high) = ratios.split_once('-')?;
        Some(Tier { score: read(score)?, low: read(low)?, high: read(high)? })
    };
    if let Some(pmax) = item.strip_prefix('p') {
        sheets.push(Sheet { pmax: read(pmax)?, bands: Vec::new() });
    } else {
        let mut parts = item.strip_prefix('d')?.split(',');
        let band = Band { dmax: read(parts.next()?)?, tiers: parts.map(tier).collect::<Option<_>>()? };
        sheets.last_mut()?.bands.push(band);
    }
    Some(())
}
