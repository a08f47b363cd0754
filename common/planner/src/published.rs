//! What is open, and what others have searched.

use cubes_common::{Beyond, Region, Solution, Target};

/// For the open k, Booker and Sutherland are reported to have searched zmax = 10^17 completely, and then this
/// region, which contains that one. The bounds are second-hand.
const PUBLISHED: Beyond = Beyond { zmax: 10u128.pow(19), dmax: 10u128.pow(19) / 54 };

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
    /// Without an earlier search of the user's own, the published one is left out.
    pub fn new(k: Target, beyond: &[Beyond]) -> Self {
        let beyond = if beyond.is_empty() { published(k).into_iter().collect() } else { beyond.to_vec() };
        Self { k, beyond, searched: Vec::new() }
    }
}

/// The largest search that has been published for an open k.
pub fn published(k: Target) -> Option<Beyond> {
    Target::OPEN.iter().any(|open| open.size() == k.size()).then_some(PUBLISHED)
}

/// Whether a solution answers an open question, so that a hunt for its k is over.
pub fn settles(solution: &Solution) -> bool {
    published(solution.k()).is_some() || solution.k().size() == LACKS_PRIMITIVE && solution.is_primitive()
}
