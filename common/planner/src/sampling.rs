//! The pieces that threads search at one go, and a few that stand for a long interval when they are timed.

use crate::Measure;
use cubes_common::{Interval, Position};
use cubes_numbers::Node;
use std::ops::RangeInclusive;

/// The usual cost of a piece. Longer ones lose more at a stop; shorter ones share less between their d.
const PIECE_SECONDS: f64 = 0.5;
/// The shortest, used at the end of an interval so that threads finish together.
const SHORTEST_PIECE_SECONDS: f64 = 0.02;
/// A piece is allowed to be longer so as to hold enough p. Where they leave room up to this, they fill the
/// kernel's lanes, of which a hunt has more classes.
const LANES_TO: u64 = 1 << 19;
const LANE_PRIMES: f64 = 3000.0;
const HUNTS_LANE_PRIMES: f64 = 12_000.0;
/// Where the room is this large, they share the roots of their second primes, or those do of the third.
const SHARING_FROM: u64 = 1 << 22;
const SHARING_PRIMES: f64 = 128.0;
/// Below this, most of the time goes to slices of single d, which share nothing.
const LEAST_SHARING_P: u64 = 1 << 10;
const LONGEST_PIECE_SECONDS: f64 = 20.0;

/// A part of an interval, and a piece that stands for it, of the length that a thread would be given.
pub struct Stratum {
    /// The estimated cost of the part.
    pub cost: f64,
    pub piece: Interval,
}

/// A longer piece is too slow to time while somebody waits.
const QUICK_PIECE_SECONDS: f64 = 3.0;
/// Where p leaves this much room, pieces are short, and their time goes to the sieve as that of long ones does.
const STAND_IN_ROOM: [u64; 2] = [1 << 14, 1 << 8];

/// The pieces into which a single d with this largest prime is sliced, if it is too long for one.
pub(crate) fn slice_seconds(p: u64) -> f64 {
    if p < LEAST_SHARING_P { PIECE_SECONDS } else { LONGEST_PIECE_SECONDS }
}

impl Measure {
    /// The cost of the pieces that start here.
    pub fn piece_seconds(&self, start: &Position) -> RangeInclusive<f64> {
        // A piece of large primes begins with a pass over the sieving primes, and must be worth it.
        let (p, setup) = (start.p(), 3e-10 * (start.p() as f64).sqrt());
        let each = self.of_typical_child(&Node::root(), 1.0, p.max(2));
        let wanted = match self.region().d_limit() / p {
            _ if p < LEAST_SHARING_P => 0.0,
            ..=LANES_TO if self.region().table().is_some() => HUNTS_LANE_PRIMES,
            ..=LANES_TO => LANE_PRIMES,
            SHARING_FROM.. => SHARING_PRIMES,
            _ => 0.0,
        };
        let shared = (wanted * each).min(LONGEST_PIECE_SECONDS);
        SHORTEST_PIECE_SECONDS + 4.0 * setup..=shared.max(PIECE_SECONDS + 6.0 * setup)
    }

    /// The end of a first piece of `rest` that costs about so much. It ends between two p if that is near,
    /// since a p that is cut shares nothing with its neighbours.
    pub fn piece_end(&self, rest: &Interval, seconds: f64) -> Position {
        let end = self.cut(rest, seconds);
        let whole = Interval { start: rest.start.clone(), end: Position::at_prime(end.p()) };
        if end < rest.end && !whole.is_empty() && self.of(&whole) > seconds / 2.0 { whole.end } else { end }
    }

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

    /// The seconds for a whole stratum, whose piece took so many.
    pub fn scale_up(&self, stratum: &Stratum, seconds: f64) -> f64 {
        let scale = stratum.cost / self.of(&stratum.piece);
        if scale.is_finite() { scale * seconds } else { seconds }
    }

    /// Gives each stratum whose piece is too long to time another, which should be as far from the model.
    ///
    /// Cutting it short is a last resort. It then shares less, and can seem twice as dear.
    pub fn make_quick<'a>(&self, strata: impl IntoIterator<Item = &'a mut Stratum>) {
        let is_long = |piece: &Interval| self.of(piece) > QUICK_PIECE_SECONDS;
        let long = Vec::from_iter(strata.into_iter().filter(|stratum| is_long(&stratum.piece)));
        let (whole, limit) = (self.region().interval(), self.region().d_limit());
        let [start, end] = STAND_IN_ROOM
            .map(|room| Position::at_prime(limit / room + 1).clamp(whole.start.clone(), whole.end.clone()));
        let zone = Some(Interval { start, end })
            .filter(|zone| !long.is_empty() && self.of(zone) > QUICK_PIECE_SECONDS);
        let stand_ins = zone.map_or(Vec::new(), |zone| self.strata(&zone, long.len()));
        let mut stand_ins =
            stand_ins.iter().map(|stratum| &stratum.piece).filter(|piece| !is_long(piece)).cycle();
        for Stratum { piece, .. } in long {
            match stand_ins.next() {
                Some(stand_in) => *piece = stand_in.clone(),
                None => piece.end = self.piece_end(piece, QUICK_PIECE_SECONDS / 2.0),
            }
        }
    }

    /// A cut tends to fall where a prime begins, which is not typical of it. So narrow down in steps.
    fn piece_within(&self, mut part: Interval, seed: usize) -> Interval {
        const GOLDEN: f64 = 0.618_033_988_749_895;
        for step in 0.. {
            let (cost, wanted) = (self.of(&part), *self.piece_seconds(&part.start).end());
            if cost <= 1.5 * wanted {
                break;
            }
            let length = wanted.max(cost / 16.0);
            // The first step goes to the middle, and later ones are spread evenly.
            let share = (0.5 + GOLDEN * (step * (seed + 1)) as f64).fract();
            let start = self.cut(&part, share * (cost - length) / 1.2);
            let is_whole = 2.0 * self.of_typical_child(&Node::root(), 1.0, start.p().max(2)) < wanted;
            let start = if is_whole { Position::at_prime(start.p()).max(part.start.clone()) } else { start };
            part.start = if start < part.end { start } else { part.start };
            part.end = self.piece_end(&part, length);
        }
        part
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cubes_common::{Bounds, Region, Target};

    #[test]
    fn long_pieces_get_stand_ins_of_full_length_and_are_cut_short_only_if_there_are_none() {
        for (pmax, has_stand_ins) in [(10u128.pow(9), false), (10u128.pow(17), true)] {
            let bounds = Bounds {
                zmax: 10u128.pow(20),
                dmax: Some(10u128.pow(18)),
                pmax: Some(pmax),
                ..Bounds::default()
            };
            let region = Region::new(bounds).unwrap();
            let cost = Measure::cost(Target::new(114).unwrap(), &region);
            let is_quick = |stratum: &Stratum| cost.of(&stratum.piece) <= QUICK_PIECE_SECONDS;
            let is_full = |Stratum { piece, .. }: &Stratum| {
                cost.of(piece) > cost.piece_seconds(&piece.start).end() / 3.0
            };
            let mut strata = cost.strata(&region.interval(), 12);
            assert!(!strata.iter().all(is_quick));
            cost.make_quick(&mut strata);
            assert!(strata.iter().all(is_quick));
            assert_eq!(strata.iter().all(is_full), has_stand_ins, "pmax {pmax}");
        }
    }
}
