//! Sets in the plane of p and level. Merging searches is their union, and what is left is a difference.

use super::{LEVELS, Level};
use std::ops::Range;

/// Every p that a d can have as its largest prime factor.
pub const PRIMES: Range<u64> = 1..1 << 63;

/// The pairs with one of these levels, and a d whose largest prime factor is in this range.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Patch {
    pub primes: Range<u64>,
    pub levels: Range<Level>,
}

/// A union of patches. Equal sets are held alike.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Ground(Vec<Patch>);

impl Patch {
    /// What lies outside the plane is dropped.
    pub fn new(primes: Range<u64>, levels: Range<Level>) -> Self {
        let primes = primes.start.max(PRIMES.start)..primes.end.min(PRIMES.end);
        Self { primes, levels: levels.start..levels.end.min(LEVELS) }
    }

    pub fn contains(&self, (p, level): (u64, Level)) -> bool {
        self.primes.contains(&p) && self.levels.contains(&level)
    }
}

impl Ground {
    pub fn whole() -> Self {
        Self(vec![Patch::new(PRIMES, 0..LEVELS)])
    }

    /// By p, and then by level. Their ranges of p are the same or apart.
    pub fn patches(&self) -> &[Patch] {
        &self.0
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn contains(&self, (p, level): (u64, Level)) -> bool {
        let from = self.0.partition_point(|patch| patch.primes.end <= p);
        self.0[from..]
            .iter()
            .take_while(|patch| patch.primes.start <= p)
            .any(|patch| patch.levels.contains(&level))
    }

    pub fn with(&self, other: &Self) -> Self {
        self.0.iter().chain(&other.0).cloned().collect()
    }

    pub fn without(&self, other: &Self) -> Self {
        let (Some(first), Some(last)) = (self.0.first(), self.0.last()) else { return Self::default() };
        let from = other.0.partition_point(|patch| patch.primes.end <= first.primes.start);
        let near = other.0[from..].partition_point(|patch| patch.primes.start < last.primes.end);
        Self::sweep(&self.0, &other.0[from..from + near])
    }

    pub fn within(&self, other: &Self) -> Self {
        self.without(&self.without(other))
    }

    /// What is in one of the first patches and in none of the second.
    fn sweep(wanted: &[Patch], unwanted: &[Patch]) -> Self {
        let mut borders = Vec::new();
        for (side, patches) in [wanted, unwanted].into_iter().enumerate() {
            for Patch { primes, levels } in patches.iter().filter(|patch| !patch.primes.is_empty()) {
                borders.extend([(primes.start, 1, side, levels), (primes.end, -1, side, levels)]);
            }
        }
        borders.sort_by_key(|&(p, ..)| p);
        let (mut patches, mut counts) = (Vec::new(), [[0; LEVELS as usize]; 2]);
        let (mut start, mut open) = (0, Vec::new());
        for border in borders.chunk_by(|a, b| a.0 == b.0) {
            for &(_, change, side, levels) in border {
                levels.clone().for_each(|level| counts[side][usize::from(level)] += change);
            }
            let (p, now) = (border[0].0, runs(|at| counts[0][at] > 0 && counts[1][at] == 0));
            if now != open {
                patches.extend(open.into_iter().map(|levels| Patch { primes: start..p, levels }));
                (start, open) = (p, now);
            }
        }
        Self(patches)
    }
}

impl FromIterator<Patch> for Ground {
    fn from_iter<I: IntoIterator<Item = Patch>>(patches: I) -> Self {
        Self::sweep(&Vec::from_iter(patches), &[])
    }
}

/// The levels that pass a test.
pub(super) fn runs(passes: impl Fn(usize) -> bool) -> Vec<Range<Level>> {
    let mut runs = Vec::<Range<Level>>::new();
    for level in (0..LEVELS).filter(|&level| passes(level.into())) {
        match runs.last_mut() {
            Some(run) if run.end == level => run.end += 1,
            _ => runs.push(level..level + 1),
        }
    }
    runs
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unions_and_differences_hold_the_points_that_they_should_in_one_form() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut patches = || {
            let patch = |_| Patch::new(rng.u64(..10)..rng.u64(..14), rng.u16(..8)..rng.u16(..12));
            Vec::from_iter((0..6).map(patch))
        };
        for [first, second] in (0..300).map(|_| [patches(), patches()]) {
            let [a, b] = [&first, &second].map(|patches| Ground::from_iter(patches.iter().cloned()));
            let made = [a.with(&b), a.without(&b), a.within(&b)];
            for (p, level) in (1..15).flat_map(|p| (0..13).map(move |level| (p, level))) {
                let holds = |patch: &Patch| patch.contains((p, level));
                let [in_a, in_b] = [&first, &second].map(|patches| patches.iter().any(holds));
                assert_eq!(
                    made.each_ref().map(|set| set.contains((p, level))),
                    [in_a | in_b, in_a & !in_b, in_a & in_b]
                );
            }
            assert_eq!(made[1].with(&b), made[0]);
            assert_eq!(made[1].with(&made[2]), a);
        }
    }
}
