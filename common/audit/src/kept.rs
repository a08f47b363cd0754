//! Checks the witnesses that intervals keep by name. They bear out the counts that intervals claim.
//!
//! Hashes are uniform, so the least of n is near 2⁶⁴/n. Whoever names real witnesses with hashes as small as
//! the count implies must have found about that many. A count is easy to invent, and these are not.

use crate::faults::{Faults, SURPRISE};
use crate::ledger::Row;
use cubes_common::{Witness, Witnesses};
use cubes_reference::Reference;

/// Gaps between kept hashes, each scaled to a mean of 1. They are independent and exponential (Rényi, 1953).
#[derive(Clone, Copy, Default)]
struct Gaps {
    count: u64,
    sum: f64,
}

#[derive(Default)]
pub struct Kept {
    gaps: Gaps,
}

impl Kept {
    pub fn check(&mut self, row: &Row, reference: &Reference, faults: &mut Faults) {
        let Witnesses { count, hash, .. } = row.tally.witnesses;
        let mut kept = Vec::from_iter(row.tally.witnesses.kept());
        kept.dedup();
        for &witness in &kept {
            if !reference.locate(witness).is_some_and(|position| row.interval.contains(&position)) {
                faults.add_to(row, format_args!("keeps {witness}, which is not one of its witnesses"));
            }
        }
        let gaps = Gaps::of(&kept, count);
        if gaps.count < count.min(Witnesses::KEPT as u64) {
            faults.add_to(row, format_args!("claims {count} witnesses, and names only {}", gaps.count));
        } else if gaps.count == count
            && hash != kept.iter().fold(0, |sum, kept| kept.hash().wrapping_add(sum))
        {
            faults.add_to(row, "names all its witnesses, and their hashes do not add up to its witness_hash");
        } else if gaps.are_too_wide() {
            faults.add_to(
                row,
                format_args!("claims {count} witnesses, but those it keeps are the least of far fewer"),
            );
        } else {
            self.gaps = Gaps { count: self.gaps.count + gaps.count, sum: self.gaps.sum + gaps.sum };
        }
    }

    /// Returns how many are sound.
    pub fn finish(self, faults: &mut Faults) -> u64 {
        if self.gaps.are_too_wide() {
            let share = 100.0 * self.gaps.count as f64 / self.gaps.sum;
            faults.add(format_args!("the kept witnesses bear out only about {share:.0}% of those claimed"));
        }
        self.gaps.count
    }
}

impl Gaps {
    /// `kept` are the least of `count`, in order.
    fn of(kept: &[Witness], count: u64) -> Self {
        let (mut sum, mut last) = (0.0, 0.0);
        for (before, witness) in (0..).zip(kept) {
            let exponential = -(-(witness.hash() as f64) / 2f64.powi(64)).ln_1p();
            sum += (count - before) as f64 * (exponential - last);
            last = exponential;
        }
        Self { count: kept.len() as u64, sum }
    }

    /// By the usual tail bound for a sum of exponentials.
    fn are_too_wide(self) -> bool {
        let mean = self.count as f64;
        self.sum > mean + (2.0 * mean * SURPRISE).sqrt() + SURPRISE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn kept_hashes_bear_out_a_true_count_and_not_an_inflated_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut honest, mut inflated) = (Gaps::default(), Gaps::default());
        for _ in 0..1000 {
            let mut found = Witnesses::default();
            (0..rng.u32(..200)).for_each(|_| found.insert(Witness { sum: rng.i64(..), z: rng.i128(..) }));
            for (total, claimed) in [(&mut honest, found.count), (&mut inflated, found.count * 5 / 4)] {
                let gaps = Gaps::of(&Vec::from_iter(found.kept()), claimed);
                assert!(!gaps.are_too_wide());
                *total = Gaps { count: total.count + gaps.count, sum: total.sum + gaps.sum };
            }
        }
        assert!((honest.sum / honest.count as f64 - 1.0).abs() < 0.06);
        assert_eq!([honest, inflated].map(Gaps::are_too_wide), [false, true]);
    }
}
