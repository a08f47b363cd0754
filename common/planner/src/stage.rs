//! One region of a longer search, and how far it has come.

use crate::density::expected_by;
use crate::{Base, Densities, Measure};
use cubes_common::{Checkpoint, Interval, Region, Target};

#[derive(Clone, Debug)]
pub struct Stage {
    pub k: Target,
    pub region: Region,
    pub done: Checkpoint,
}

/// The solutions that any interval of one region should hold.
pub struct Prospects {
    /// In the whole region. `None` if k is a cube.
    pub expected: Option<f64>,
    measure: Measure,
    whole: f64,
}

impl Stage {
    pub fn new(k: Target, region: Region) -> Self {
        Self { k, region, done: Checkpoint::at(region.interval().start) }
    }

    pub fn behind(&self) -> Interval {
        Interval { end: self.done.cursor.clone(), ..self.region.interval() }
    }

    pub fn ahead(&self) -> Interval {
        Interval { start: self.done.cursor.clone(), ..self.region.interval() }
    }

    /// The region as far as it is searched for every d. `None` before the first p is whole.
    pub fn covered(&self) -> Option<Region> {
        let last = u128::from(self.done.cursor.p() - 1);
        if self.ahead().is_empty() {
            Some(self.region)
        } else {
            self.region.with_primes(self.region.bounds().pmin, Some(last)).ok()
        }
    }
}

impl Prospects {
    pub fn new(k: Target, region: &Region) -> Self {
        Self::by(k, Measure::solutions(k, region))
    }

    /// For a complete search, which cannot leave out a base that is no rectangle. What that covers does not count.
    pub fn beyond(k: Target, region: &Region, base: &Base) -> Self {
        Self::by(k, Measure::solutions_beyond(k, region, base))
    }

    fn by(k: Target, measure: Measure) -> Self {
        let expected = Densities::of(k).map(|densities| expected_by(&measure, densities));
        Self { expected, whole: measure.of(&measure.region().interval()), measure }
    }

    pub fn of(&self, interval: &Interval) -> f64 {
        self.expected
            .filter(|_| self.whole > 0.0)
            .map_or(0.0, |expected| expected * self.measure.of(interval) / self.whole)
    }
}
