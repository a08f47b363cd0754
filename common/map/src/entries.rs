//! The lines by which work enters a map.

use crate::line::{Kind, is_unfit};
use crate::{Day, Line, Map};
use cubes_audit::{Certificate, Judgement, Verdict};
use cubes_common::{Region, Solution, Target, limits};
use cubes_planner::{Ground, Levels, published};
use std::collections::BTreeMap;

/// One file of certificates, as [`cubes_audit::verify`] has passed it.
#[non_exhaustive]
pub struct Contribution<'a> {
    pub stages: &'a [Certificate],
    /// Of the file, in hexadecimal.
    pub sha256: &'a str,
    /// In place of the name that the certificates give.
    pub by: Option<&'a str>,
}

impl<'a> Contribution<'a> {
    pub fn new(stages: &'a [Certificate], sha256: &'a str, by: Option<&'a str>) -> Self {
        Self { stages, sha256, by }
    }

    fn label(&self, first: &Certificate, kind: Kind, levels: &Levels) -> Line {
        let day = first.audited_at().get(..10).and_then(|day| day.parse().ok()).unwrap_or_else(Day::today);
        let name = self.by.unwrap_or(first.by()).replace(is_unfit, " ");
        let name = String::from_iter(name.trim().chars().take(limits::NAME_CHARS));
        let name = Some(name.trim()).filter(|name| !name.is_empty()).unwrap_or("anonymous");
        Line { certificate: Some(self.sha256.into()), ..Line::label(kind, levels, &day, name) }
    }
}

impl Line {
    pub fn reserving(levels: &Levels, ground: &Ground, until: &Day, by: &str) -> Vec<Self> {
        Self::label(Kind::Reserved, levels, until, by).for_each(levels, ground, &[])
    }
}

impl Map {
    /// The lines for all the levels that a contribution holds whole, and for its other solutions. What rests on a
    /// stage that is unsupported is only trusted.
    pub fn lines_for(&self, contribution: &Contribution) -> Vec<Line> {
        let mut groups = BTreeMap::<_, Vec<&Certificate>>::new();
        for stage in contribution.stages.iter().filter(|stage| stage.passed) {
            let Some((k, region)) = Target::new(stage.k().into()).ok().zip(stage.region()) else { continue };
            let base = Levels::behind(k, &region).map(|levels| levels.base().clone());
            groups.entry((k.get(), stage.by(), base)).or_default().push(stage);
        }
        let mut lines = Vec::new();
        for ((k, _, base), stages) in groups {
            let k = Target::new(k.into()).expect("it was one");
            let holds =
                |stage: &Certificate| Judgement::of(std::slice::from_ref(stage)).verdict == Verdict::Holds;
            let regions = |counts: &dyn Fn(&Certificate) -> bool| {
                Vec::from_iter(
                    stages.iter().filter(|stage| counts(stage)).flat_map(|stage| stage.claimed()).copied(),
                )
            };
            let (all, first) = (regions(&|_| true), stages[0]);
            let levels = base.map_or_else(|| self.levels_for(k, &all), |base| Levels::new(k, base));
            let (shown, solutions) = (levels.ground(&regions(&holds)), solutions(k, &stages));
            let trusted = levels.ground(&all).without(&shown);
            let (on_trust, others): (Vec<_>, Vec<_>) = solutions
                .into_iter()
                .partition(|solution| levels.place(solution).is_some_and(|place| trusted.contains(place)));
            lines.extend(
                contribution.label(first, Kind::Searched, &levels).for_each(&levels, &shown, &others),
            );
            lines.extend(
                contribution.label(first, Kind::Trusted, &levels).for_each(&levels, &trusted, &on_trust),
            );
        }
        lines
    }

    /// Regions that no levels made count beyond the first base where they hold any: the published one, the map's,
    /// or their own.
    fn levels_for(&self, k: Target, regions: &[Region]) -> Levels {
        let mut bases =
            [published::base(k)].into_iter().chain(self.bases(k).cloned()).map(|base| Levels::new(k, base));
        bases
            .find(|levels| !levels.ground(regions).is_empty())
            .unwrap_or_else(|| Levels::of_region(k, &regions[0]))
    }
}

/// Each once, in order.
fn solutions(k: Target, stages: &[&Certificate]) -> Vec<Solution> {
    let listed = stages.iter().flat_map(|stage| stage.solutions.iter().chain(&stage.other_solutions));
    let mut solutions =
        Vec::from_iter(listed.map(|solution| solution.check(k).expect("it passed the audit")));
    solutions.sort();
    solutions.dedup();
    solutions
}
