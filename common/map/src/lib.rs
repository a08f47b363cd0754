//! One map of searched ground, so that everyone's work adds up. `docs/formats.md` has its format.
//!
//! A map is a set of lines. Their order means nothing and a repeat changes nothing, so any two maps can be merged.
//!
//! | Module | Holds |
//! |---|---|
//! | `line`, `day` | One line, as text |
//! | `file` | Reading a map, and adding to it |
//! | `entries` | The lines for certificates, and for a reservation |
//! | `chart` | All that a map says of one k |
//! | `picture` | Depth against p, as SVG |

mod chart;
mod day;
mod entries;
mod file;
mod line;
mod picture;

pub use chart::{Chart, Holder};
pub use day::Day;
pub use entries::Contribution;
pub use file::MapFile;
pub use line::{Line, check_name};
pub use picture::{Layers, picture};

use cubes_common::Target;
use cubes_planner::published::{self, is_open};
use cubes_planner::{Base, Ground, Levels, Territory, settles};
use line::Kind;
use std::collections::{BTreeMap, BTreeSet};
use std::io;

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum MapError {
    #[error("line {number}: {cause}")]
    Line { number: usize, cause: String },
    #[error(
        "the map has k = {k} beyond {theirs}, and this hunt starts beyond {ours}. Levels beyond different searches \
         do not compare: use the same --beyond, or another map"
    )]
    OtherBase { k: Target, theirs: Base, ours: Base },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// The lines for each |k| and base.
#[derive(Clone, Debug, Default)]
pub struct Map(BTreeMap<u64, BTreeMap<Base, Vec<Line>>>);

/// Who is about to search or reserve, and when.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Visitor<'a> {
    pub name: Option<&'a str>,
    pub today: &'a Day,
}

impl<'a> Visitor<'a> {
    pub fn new(name: Option<&'a str>, today: &'a Day) -> Self {
        Self { name, today }
    }
}

impl Map {
    pub fn extend(&mut self, lines: impl IntoIterator<Item = Line>) {
        for line in lines {
            self.0.entry(line.k.size()).or_default().entry(line.base.clone()).or_default().push(line);
        }
    }

    pub fn lines(&self) -> impl Iterator<Item = &Line> {
        self.0.values().flat_map(BTreeMap::values).flatten()
    }

    /// One for each k and base, with the reservations that hold on this day.
    pub fn charts(&self, today: &Day) -> Vec<Chart> {
        let all = self.0.values().flat_map(BTreeMap::values);
        all.map(|lines| self.chart(Levels::new(lines[0].k, lines[0].base.clone()), today)).collect()
    }

    pub fn chart(&self, levels: Levels, today: &Day) -> Chart {
        let lines = self.0.get(&levels.k().size()).and_then(|bases| bases.get(levels.base()));
        Chart::new(levels, lines.map_or(&[], Vec::as_slice), today)
    }

    fn bases(&self, k: Target) -> impl Iterator<Item = &Base> {
        self.0.get(&k.size()).into_iter().flat_map(BTreeMap::keys)
    }

    /// Whether it holds a solution that ends the hunt for this k.
    pub fn is_settled(&self, k: Target) -> bool {
        let lines = self.0.get(&k.size()).into_iter().flat_map(BTreeMap::values).flatten();
        lines.flat_map(|line| &line.solutions).any(settles)
    }

    /// Takes from the territories of one hunt what is searched, and what others have reserved. If the visitor has a
    /// reservation left in any of them, the hunt is confined to it.
    ///
    /// A territory whose base nobody chose takes the map's. No map moves an open k from its published base, or one
    /// stranger's trial could send every hunt to ground that is worthless.
    pub fn restrict(
        &self,
        territories: Vec<Territory>,
        visitor: Visitor,
    ) -> Result<Vec<Territory>, MapError> {
        let (mut restricted, mut reserved) = (Vec::new(), Vec::new());
        for mut territory in territories {
            let (k, ours) = (territory.k(), territory.levels.base().clone());
            let stays = self.bases(k).any(|base| *base == ours) || is_open(k) && ours == published::base(k);
            match self.bases(k).next().filter(|_| !stays).cloned() {
                Some(theirs) if territory.has_own_base => {
                    return Err(MapError::OtherBase { k, theirs, ours });
                }
                Some(theirs) => territory = Territory::of(Levels::new(k, theirs)),
                None => {}
            }
            let chart = self.chart(territory.levels.clone(), visitor.today);
            // Where two reservations overlap, the name that sorts first has the ground.
            let at = chart.reservations.iter().position(|holder| Some(&*holder.name) == visitor.name);
            let own = Holder::all(at.map(|at| &chart.reservations[at]))
                .without(&Holder::all(&chart.reservations[..at.unwrap_or(0)]));
            let others = match self.is_settled(k) {
                true => Ground::whole(),
                false => Holder::all(&chart.reservations).without(&own),
            };
            territory.taken = territory.taken.with(&chart.searched).with(&others);
            reserved.push(own);
            restricted.push(territory);
        }
        if reserved.iter().any(|ground| !ground.is_empty()) {
            restricted.iter_mut().zip(reserved).for_each(|(territory, ground)| territory.allowed = ground);
        }
        Ok(restricted)
    }

    /// All that a hunt for these k needs, in fewer lines. It no longer says who searched what.
    pub fn digest(&self, targets: &[Target], today: &Day) -> Self {
        let mut digest = Self::default();
        for bases in
            BTreeSet::from_iter(targets.iter().map(|k| k.size())).iter().filter_map(|k| self.0.get(k))
        {
            for lines in bases.values() {
                let chart = Chart::new(Levels::new(lines[0].k, lines[0].base.clone()), lines, today);
                let label = Line::label(Kind::Trusted, &chart.levels, &lines[0].day, "others");
                digest.extend(label.for_each(&chart.levels, &chart.searched, &chart.solutions));
                digest.extend(lines.iter().filter(|line| line.kind == Kind::Reserved).cloned());
            }
        }
        digest
    }
}
