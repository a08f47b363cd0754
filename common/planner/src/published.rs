//! What is open, and what others have searched.

use crate::Base;
use cubes_common::{Beyond, Region, Solution, Target};

/// A search that somebody else has made.
#[non_exhaustive]
pub struct Source {
    pub by: &'static str,
    pub ground: &'static str,
    pub cited_from: &'static str,
    /// Empty for every k below 1000.
    ks: &'static [u64],
    /// `None` for the height.
    rectangle: Option<Beyond>,
}

/// Where two are for one k, the later holds the earlier.
const SOURCES: [Source; 4] = [
    Source {
        by: "Huisman, 2016",
        ground: "|x| ≤ 10^15",
        cited_from: "Booker, Cracking the problem with 33",
        ks: &[],
        rectangle: None,
    },
    Source {
        by: "Booker, 2019",
        ground: "|z| ≤ 10^16",
        cited_from: "Booker, Cracking the problem with 33",
        ks: &[3, 33, 42],
        rectangle: Some(Beyond { zmax: 10u128.pow(16), dmax: 2_599_210_498_948_732 }),
    },
    Source {
        by: "Booker and Sutherland, 2019",
        ground: "|z| ≤ 10^17",
        cited_from: "On a question of Mordell, at second hand",
        ks: &[42, 114, 165, 390, 579, 627, 633, 732, 906, 921, 975],
        rectangle: Some(Beyond { zmax: 10u128.pow(17), dmax: 25_992_104_989_487_317 }),
    },
    Source {
        by: "Booker and Sutherland, 2020",
        ground: "|z| ≤ 10^19 with d ≤ 10^19/54",
        cited_from: "On a question of Mordell, at second hand",
        ks: &[114, 390, 579, 627, 633, 732, 921, 975],
        rectangle: Some(Beyond { zmax: 10u128.pow(19), dmax: 10u128.pow(19) / 54 }),
    },
];

/// Each has a published solution outside all of its sources, from a search whose bounds we cannot cite.
const SEARCHED_FURTHER: [u64; 2] = [3, 795];

/// Below 1000, only this k has solutions but no primitive one that is known.
pub const LACKS_PRIMITIVE: u64 = 375;

/// One k, and what a search for it leaves out.
#[derive(Clone, Debug)]
pub struct Quarry {
    pub k: Target,
    /// Other people's searches.
    pub beyond: Vec<Beyond>,
    /// The earlier stages of a hunt.
    pub searched: Vec<Region>,
}

impl Quarry {
    /// Without an earlier search of the user's own, that of an open k is left out.
    pub fn new(k: Target, beyond: &[Beyond]) -> Self {
        let beyond = if beyond.is_empty() { published(k).into_iter().collect() } else { beyond.to_vec() };
        Self { k, beyond, searched: Vec::new() }
    }
}

/// The published searches for a k, the largest last.
pub fn sources(k: Target) -> impl Iterator<Item = &'static Source> {
    SOURCES
        .iter()
        .filter(move |source| source.ks.contains(&k.size()) || source.ks.is_empty() && k.size() < 1000)
}

/// All that they cover.
pub fn base(k: Target) -> Base {
    sources(k)
        .last()
        .map_or(Base::NONE, |source| source.rectangle.map_or(Base::Height, |all| Base::of(&[all])))
}

/// Whether a hunt beyond [`base`] may repeat what somebody has done.
pub fn was_searched_further(k: Target) -> bool {
    SEARCHED_FURTHER.contains(&k.size())
}

/// Whether it is below 1000 and has no known solution.
pub fn is_open(k: Target) -> bool {
    Target::OPEN.iter().any(|open| open.size() == k.size())
}

/// The largest search that has been published for an open k.
pub fn published(k: Target) -> Option<Beyond> {
    sources(k).filter(|_| is_open(k)).last()?.rectangle
}

/// Whether a solution answers an open question, so that a hunt for its k is over.
pub fn settles(solution: &Solution) -> bool {
    is_open(solution.k()) || solution.k().size() == LACKS_PRIMITIVE && solution.is_primitive()
}
