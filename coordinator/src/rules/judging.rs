//! How a cross-check is judged. An interval's first run is compared with a second, and a third settles any
//! difference. The later runs come in pieces, since they are cut like any other work.

use crate::states::CheckState;
use cubes_common::{Interval, Tally};
use std::collections::BTreeSet;

/// What one worker reported of one run.
#[derive(Clone, Debug)]
pub struct Piece {
    pub run: i32,
    pub interval: Interval,
    pub worker: i64,
    pub kernel_version: i64,
    pub tally: Tally,
    pub found: i64,
}

#[derive(Debug, PartialEq)]
pub struct Judgement {
    pub state: CheckState,
    /// The workers that two others have contradicted.
    pub wrong: BTreeSet<i64>,
}

/// The sum of some pieces.
#[derive(Default)]
struct Run {
    tally: Tally,
    found: i64,
    workers: BTreeSet<i64>,
    kernel_versions: BTreeSet<i64>,
}

/// Takes all the pieces of a check whose latest run is finished. Kernels before `counts_since` count the primes and
/// roots of its region in another way.
pub fn judge(pieces: &[Piece], counts_since: i64) -> Judgement {
    let [first, second, third] = [1, 2, 3].map(|run| Run::of(pieces.iter().filter(|piece| piece.run == run)));
    let (state, wrong) = if first.agrees_with(&second, counts_since) {
        (CheckState::Agreed, BTreeSet::new())
    } else if third.workers.is_empty() {
        (CheckState::Disputed, BTreeSet::new())
    } else if third.agrees_with(&first, counts_since) {
        (CheckState::Upheld, spoilers_of_second(pieces, counts_since))
    } else if third.agrees_with(&second, counts_since) {
        (CheckState::Overturned, first.workers)
    } else {
        (CheckState::Unsettled, BTreeSet::new())
    };
    Judgement { state, wrong }
}

/// The third run is cut wherever the second was, so the two can be compared piece by piece.
fn spoilers_of_second(pieces: &[Piece], counts_since: i64) -> BTreeSet<i64> {
    let within =
        |run, Interval { start, end }: &Interval| {
            Run::of(pieces.iter().filter(|piece| {
                piece.run == run && *start <= piece.interval.start && piece.interval.end <= *end
            }))
        };
    let is_spoiled = |piece: &&Piece| {
        let second = within(2, &piece.interval);
        // Pieces from before they had places each claim the whole interval, and then none can be blamed.
        second.workers.len() == 1 && !second.agrees_with(&within(3, &piece.interval), counts_since)
    };
    pieces.iter().filter(|piece| piece.run == 2).filter(is_spoiled).map(|piece| piece.worker).collect()
}

impl Run {
    fn of<'a>(pieces: impl Iterator<Item = &'a Piece>) -> Self {
        pieces.fold(Self::default(), |mut run, piece| {
            run.tally += piece.tally;
            run.found += piece.found;
            run.workers.insert(piece.worker);
            run.kernel_versions.insert(piece.kernel_version);
            run
        })
    }

    /// Counts and witnesses are facts of mathematics. A digest belongs to one version of the kernel.
    fn agrees_with(&self, other: &Self, counts_since: i64) -> bool {
        let (ours, theirs) = (&self.tally, &other.tally);
        let versions = || self.kernel_versions.union(&other.kernel_versions);
        let (one_version, older) =
            (versions().count() == 1, versions().filter(|&&version| version < counts_since).count());
        let count_alike = older == 0 || older == versions().count();
        self.found == other.found
            && (!count_alike || (ours.primes, ours.roots) == (theirs.primes, theirs.roots))
            && (ours.witnesses.partial || theirs.witnesses.partial || ours.witnesses == theirs.witnesses)
            && (!one_version || ours.digest == theirs.digest)
    }
}

#[cfg(test)]
mod tests {
    use super::{CheckState::*, *};
    use cubes_common::{Position, Witness, Witnesses};
    use std::ops::Range;

    /// A true report, in a world where each p has one root and one witness.
    fn piece(run: i32, worker: i64, range: Range<u64>) -> Piece {
        let count = range.end - range.start;
        let mut tally =
            Tally { primes: count, roots: count.into(), digest: range.clone().sum(), ..Tally::default() };
        range.clone().for_each(|p| tally.witnesses.insert(Witness { sum: p as i64, z: -1 }));
        let interval =
            Interval { start: Position::at_prime(range.start), end: Position::at_prime(range.end) };
        Piece { run, interval, worker, kernel_version: 2, tally, found: 0 }
    }

    fn spoiled(mut piece: Piece, by: u64) -> Piece {
        piece.tally.witnesses.count += by;
        piece
    }

    #[track_caller]
    fn assert_judged(pieces: &[Piece], state: CheckState, wrong: &[i64]) {
        assert_eq!(judge(pieces, 1), Judgement { state, wrong: wrong.iter().copied().collect() });
    }

    #[test]
    fn the_majority_of_three_runs_decides() {
        let [first, second, third] = [1, 2, 3].map(|run| piece(run, run.into(), 10..20));
        let [bad_first, bad_second] = [spoiled(first.clone(), 1), spoiled(second.clone(), 2)];
        assert_judged(&[first.clone(), second.clone()], Agreed, &[]);
        assert_judged(&[bad_first.clone(), second.clone()], Disputed, &[]);
        assert_judged(&[bad_first.clone(), second, third.clone()], Overturned, &[1]);
        assert_judged(&[first, bad_second.clone(), third.clone()], Upheld, &[2]);
        assert_judged(&[bad_first, bad_second, third], Unsettled, &[]);
    }

    #[test]
    fn of_a_run_in_pieces_only_the_wrong_piece_is_blamed() {
        let (first, early, late) = (piece(1, 1, 10..20), piece(2, 2, 10..14), piece(2, 3, 14..20));
        assert_judged(&[first.clone(), early.clone(), late.clone()], Agreed, &[]);
        let third = [piece(3, 4, 10..14), piece(3, 5, 14..17), piece(3, 2, 17..20)];
        assert_judged(&[[first, early, spoiled(late, 1)], third].concat(), Upheld, &[3]);
    }

    #[test]
    fn every_part_of_a_report_is_compared() {
        let faults: [fn(&mut Piece); 6] = [
            |piece| piece.found += 1,
            |piece| piece.tally.primes += 1,
            |piece| piece.tally.roots += 1,
            |piece| piece.tally.digest += 1,
            |piece| piece.tally.witnesses.hash ^= 1,
            |piece| piece.tally.witnesses = Witnesses::new(10, piece.tally.witnesses.hash, false, []),
        ];
        for fault in faults {
            let mut second = piece(2, 2, 10..20);
            fault(&mut second);
            assert_judged(&[piece(1, 1, 10..20), second], Disputed, &[]);
        }
    }

    #[test]
    fn across_versions_witnesses_are_compared_where_both_have_them() {
        let mut other = Piece { kernel_version: 3, ..piece(2, 2, 10..20) };
        other.tally.digest = 0;
        assert_judged(&[piece(1, 1, 10..20), other.clone()], Agreed, &[]);
        assert_judged(&[piece(1, 1, 10..20), spoiled(other.clone(), 1)], Disputed, &[]);
        (other.kernel_version, other.tally.witnesses) = (1, Witnesses::new(0, 0, true, []));
        assert_judged(&[piece(1, 1, 10..20), other], Agreed, &[]);
    }

    #[test]
    fn counts_are_compared_only_among_kernels_that_count_alike() {
        let state = |versions: [i64; 2], counts_since, spoil| {
            let [first, mut second] = [1, 2].map(|run| Piece {
                kernel_version: versions[run - 1],
                ..piece(run as i32, run as i64, 10..20)
            });
            (second.tally.primes, second.tally.roots) = (0, 0);
            judge(&[first, spoiled(second, spoil)], counts_since).state
        };
        assert_eq!([state([2, 3], 3, 0), state([3, 1], 3, 0)], [Agreed; 2]);
        assert_eq!(
            [state([2, 3], 3, 1), state([2, 3], 1, 0), state([1, 2], 3, 0), state([3, 4], 3, 0)],
            [Disputed; 4]
        );
    }
}
