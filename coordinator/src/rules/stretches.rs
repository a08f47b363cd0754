//! Work that goes back to wait is joined to its neighbours, so that millions of intervals make a few units.

use cubes_common::Position;

/// Part of a campaign that is to be searched.
#[derive(Clone, Debug, PartialEq)]
pub struct Stretch {
    pub stage: i64,
    pub kind: String,
    pub start: Position,
    pub end: Position,
    pub cost: f64,
    /// Whether its intervals are cross-checked whatever the share.
    pub must_check: bool,
}

pub fn join(mut stretches: Vec<Stretch>) -> Vec<Stretch> {
    stretches.sort_by(|a, b| (a.stage, &a.start).cmp(&(b.stage, &b.start)));
    stretches.dedup_by(|next, last| {
        let joins = (last.stage, &last.kind, &last.end, last.must_check)
            == (next.stage, &next.kind, &next.start, next.must_check);
        if joins {
            (last.end, last.cost) = (next.end.clone(), last.cost + next.cost);
        }
        joins
    });
    stretches
}

#[cfg(test)]
mod tests {
    use super::*;

    fn stretch(start: u64, end: u64) -> Stretch {
        let (cost, [start, end]) = ((end - start) as f64, [start, end].map(Position::at_prime));
        Stretch { stage: 1, kind: "smooth".into(), start, end, cost, must_check: false }
    }

    #[test]
    fn only_neighbours_that_are_alike_are_joined() {
        let joined = join(vec![stretch(7, 9), stretch(2, 3), stretch(10, 11), stretch(3, 7)]);
        assert_eq!(joined, [stretch(2, 9), stretch(10, 11)]);
        for unlike in [
            Stretch { stage: 2, ..stretch(3, 7) },
            Stretch { kind: "large-prime".into(), ..stretch(3, 7) },
            Stretch { must_check: true, ..stretch(3, 7) },
        ] {
            assert_eq!(join(vec![stretch(2, 3), unlike]).len(), 2);
        }
    }
}
