//! Picks short pieces that stand for a long interval, so that timing them predicts its cost.

use crate::Measure;
use crate::sweep::piece_seconds;
use cubes_common::Interval;

/// A part of an interval, and a piece within it of the length that a thread would be given.
pub struct Stratum {
    /// The estimated cost of the part.
    pub cost: f64,
    pub piece: Interval,
}

impl Measure {
    /// Cuts `whole` into about `count` parts of equal cost. The same arguments give the same pieces.
    pub fn strata(&self, whole: &Interval, count: usize) -> Vec<Stratum> {
        let (mut rest, mut strata, each) = (whole.clone(), Vec::new(), self.of(whole) / count as f64);
        while !rest.is_empty() {
            let end = if self.of(&rest) < 1.5 * each { rest.end.clone() } else { self.cut(&rest, each) };
            let part = Interval { start: std::mem::replace(&mut rest.start, end.clone()), end };
            strata.push(Stratum { cost: self.of(&part), piece: self.piece_within(part, strata.len()) });
        }
        strata
    }

    /// A cut tends to fall where a prime begins, which is not typical of it. So narrow down in steps.
    fn piece_within(&self, mut part: Interval, seed: usize) -> Interval {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        for step in 0.. {
            let (cost, wanted) = (self.of(&part), *piece_seconds(&part.start).end());
            if cost <= 1.5 * wanted {
                break;
            }
            let length = wanted.max(cost / 16.0);
            // The first step goes to the middle, and later ones are spread evenly.
            let share = (0.5 + GOLDEN * (step * (seed + 1)) as f64).fract();
            let start = self.cut(&part, share * (cost - length) / 1.2);
            part.start = if start < part.end { start } else { part.start };
            part.end = self.cut(&part, length);
        }
        part
    }
}
