//! All that a map says of one k, beyond one base.

use crate::line::Kind;
use crate::{Day, Layers, Line};
use cubes_common::Solution;
use cubes_planner::{Ground, Levels};
use std::collections::{BTreeMap, BTreeSet};

#[non_exhaustive]
pub struct Chart {
    pub levels: Levels,
    pub searched: Ground,
    /// The part of that for which no certificate shows the work.
    pub trusted: Ground,
    /// All that anybody found, in order. Some may lie outside the ground.
    pub solutions: Vec<Solution>,
    pub searchers: Vec<Holder>,
    /// Those that still hold, less what is searched, in the order of their names.
    pub reservations: Vec<Holder>,
}

/// The ground under one name.
#[non_exhaustive]
pub struct Holder {
    pub name: String,
    pub ground: Ground,
    /// The latest of its lines.
    pub day: Day,
}

impl Chart {
    pub(crate) fn new(levels: Levels, lines: &[Line], today: &Day) -> Self {
        let of = |kinds: &'static [Kind]| lines.iter().filter(|line| kinds.contains(&line.kind));
        let ground = |kinds| Ground::from_iter(of(kinds).map(|line| line.patch.clone()));
        let searched = ground(&[Kind::Searched, Kind::Trusted]);
        let mut reservations = Holder::of(of(&[Kind::Reserved]).filter(|line| line.day >= *today));
        reservations
            .iter_mut()
            .for_each(|holder| holder.ground = levels.occupied(&holder.ground.without(&searched)));
        reservations.retain(|holder| !holder.ground.is_empty());
        let solutions = lines.iter().flat_map(|line| &line.solutions);
        let own_sign =
            |found: &Solution| if found.k() == levels.k() { found.clone() } else { found.mirrored() };
        Self {
            trusted: ground(&[Kind::Trusted]).without(&ground(&[Kind::Searched])),
            solutions: Vec::from_iter(BTreeSet::from_iter(solutions.map(own_sign))),
            searchers: Holder::of(of(&[Kind::Searched, Kind::Trusted])),
            reservations,
            searched,
            levels,
        }
    }

    /// In LaTeX. `None` if nothing is searched.
    pub fn theorem(&self) -> Option<String> {
        (!self.searched.is_empty())
            .then(|| cubes_audit::theorem(&self.levels, &self.searched, &self.solutions))
    }

    pub fn layers(&self, planned: Ground) -> Layers {
        let (levels, searched) = (self.levels.clone(), self.searched.clone());
        Layers { levels, searched, reserved: Holder::all(&self.reservations), planned }
    }
}

impl Holder {
    fn of<'a>(lines: impl Iterator<Item = &'a Line>) -> Vec<Self> {
        let mut by_name = BTreeMap::<_, Vec<_>>::new();
        lines.for_each(|line| by_name.entry(&line.by).or_default().push(line));
        let holder = |(name, lines): (&String, Vec<&Line>)| Self {
            name: name.clone(),
            ground: lines.iter().map(|line| line.patch.clone()).collect(),
            day: lines.iter().map(|line| &line.day).max().expect("it has a line").clone(),
        };
        by_name.into_iter().map(holder).collect()
    }

    pub(crate) fn all<'a>(holders: impl IntoIterator<Item = &'a Self>) -> Ground {
        holders.into_iter().flat_map(|holder| holder.ground.patches()).cloned().collect()
    }
}
