//! The earlier searches that a hunt starts beyond.

use cubes_common::number::brief;
use cubes_common::{Beyond, Bounds, Cuts, Region, RegionError, Solution, Target};
use rug::Integer;
use std::{fmt, str::FromStr};

/// What has no level, since somebody else has searched it.
///
/// As text it is `none`, `|x|<=1e15`, or each `ZMAX:DMAX` with commas between.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Base {
    /// In order, and none within another.
    #[non_exhaustive]
    Rectangles(Vec<Beyond>),
    /// The solutions with |x| ≤ [`Self::HEIGHT`].
    Height,
}

impl Base {
    pub const NONE: Self = Self::Rectangles(Vec::new());
    pub const HEIGHT: u64 = 10u64.pow(15);

    /// `0:0` stands for no search.
    pub fn of(searches: &[Beyond]) -> Self {
        let is_within = |a: &Beyond, b: &Beyond| a != b && a.zmax <= b.zmax && a.dmax <= b.dmax;
        let counts = |a: &Beyond| a.dmax > 0 && !searches.iter().any(|b| is_within(a, b));
        let mut rectangles = Vec::from_iter(searches.iter().copied().filter(counts));
        rectangles.sort();
        rectangles.dedup();
        Self::Rectangles(rectangles)
    }

    /// What a region names of it. A height is left out by the region's table instead.
    pub fn rectangles(&self) -> &[Beyond] {
        match self {
            Self::Rectangles(rectangles) => rectangles,
            Self::Height => &[],
        }
    }

    pub fn covers(&self, solution: &Solution) -> bool {
        let holds = |beyond: &Beyond| *solution.z().as_abs() <= beyond.zmax && solution.d() <= beyond.dmax;
        self.rectangles().iter().any(holds) || *self == Self::Height && *solution.x().as_abs() <= Self::HEIGHT
    }

    /// The greatest |z| that a rectangle covers for this d.
    pub(super) fn zmax(&self, d: u64) -> Option<u128> {
        self.rectangles().iter().filter(|beyond| beyond.dmax >= u128::from(d)).map(|beyond| beyond.zmax).max()
    }

    /// A whole |z|/d below which the height covers every solution, for this d and all smaller ones.
    ///
    /// |x| ≤ H if |z|³ + |k| ≤ H³ − (H − d)³, and so if (|z|/d)³ ≤ (3H·(H − d) − |k|)/d², which falls as d rises.
    pub(super) fn ratio_below_height(&self, k: Target, d: u64) -> u128 {
        let [height, d] = [Self::HEIGHT, d].map(u128::from);
        let room = (3 * height * height.saturating_sub(d)).saturating_sub(k.size().into());
        if *self == Self::Height { Integer::from(room / (d * d)).root(3).to_u128_wrapping() } else { 0 }
    }

    /// About the |z|/d at which |x| passes the height.
    pub(crate) fn ratio_at_height(d: f64) -> f64 {
        let ratio = (Self::HEIGHT as f64 / d).max(1.0);
        (3.0 * ratio * (ratio - 1.0) + 1.0).cbrt()
    }
}

impl fmt::Display for Base {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Height => write!(f, "|x|<={}", brief(Self::HEIGHT.into())),
            Self::Rectangles(all) if all.is_empty() => f.write_str("none"),
            Self::Rectangles(all) => {
                f.write_str(&Vec::from_iter(all.iter().map(Beyond::to_string)).join(","))
            }
        }
    }
}

impl FromStr for Base {
    type Err = RegionError;

    fn from_str(text: &str) -> Result<Self, RegionError> {
        if let Some(named) = [Self::Height, Self::NONE].into_iter().find(|base| base.to_string() == text) {
            return Ok(named);
        }
        let beyond = text.split(',').map(str::parse).collect::<Result<_, _>>()?;
        Ok(Self::of(&Region::cut(Bounds::default(), Cuts { beyond, ..Cuts::default() })?.cuts().beyond))
    }
}
