//! Witnesses at the sizes of a record search: for 114, with d up to 2·10^18 and |z| up to 2·10^20.

use super::SelfTestError;
use crate::{InstructionSet, Kernel};
use cubes_common::{Beyond, Bounds, Interval, Position, Region, Target, Witness};

const ZMAX: u128 = 2 * 10u128.pow(20);

/// Each dmax, with pieces in order that each hold a witness. They pass through every kind of lane and of
/// sieve, with both signs, and with |z| past 2^64 unless they say otherwise.
const PIECES: [(u128, &[[&str; 2]]); 2] = [
    (
        2_000_000_000_000_000_000,
        &[
            // In registers, with d past 2^60: lanes of small primes' products, of largest primes, of second primes.
            ["400000000038113", "400000000038113*1024"],
            ["400000000123540", "400000000123620"],
            // Half a step of the rows.
            ["400000000317367*257", "400000000317367*258"],
            // In registers again.
            ["400000000342619*2000", "400000000342619*4000"],
            // One step, several steps, and the wheel of 7.
            ["400000000637399*61", "400000000637399*61*2"],
            ["400000000685903*29", "400000000685903*29*2"],
            ["400000000690217*5", "400000000690217*5*2"],
            // The wheel of 35.
            ["400000001053379", "400000001053379*2"],
            // A fixed part so large that no ring holds it times the stride. The j of its witness is past 2^64.
            ["400000001537107*4177", "400000001537107*4177*2"],
        ],
    ),
    (
        40_000_000_000_000,
        &[
            // The larger small wheels, at lower z.
            ["200000004229*5", "200000004229*5*2"],
            ["200000006671*181", "200000006671*181*2"],
            // A wheel of its own.
            ["200000051743", "200000051743*2"],
        ],
    ),
];

/// A witness of a tiny d, and how many slices around it are searched.
const SLICED: Witness = Witness { sum: -5, z: 190_000_003_934_807_815_379 };
const SLICES: u32 = 36;

/// A window with so many witnesses that a loss of a few percent shows.
struct Census {
    dmax: u128,
    beyond: Option<Beyond>,
    primes: [u64; 2],
    /// Their count and hash. The reference is too slow to list them each time, so a test holds it to these.
    witnesses: (u64, u64),
}

const CENSUSES: [Census; 2] = [
    Census {
        dmax: 10u128.pow(17),
        beyond: None,
        primes: [10u64.pow(14), 10u64.pow(14) + 150_000],
        witnesses: (130, 0xbb54_742f_4134_ceb4),
    },
    // Every count of words in registers, from a later term, and with lanes too large for a double.
    Census {
        dmax: 8 * 10u128.pow(17),
        beyond: Some(Beyond { zmax: ZMAX / 2, dmax: 8 * 10u128.pow(17) }),
        primes: [3 * 10u64.pow(15), 3 * 10u64.pow(15) + 4_000_000],
        witnesses: (52, 0xa486_2342_7876_f0f0),
    },
];

impl Census {
    fn kernel(&self, instruction_set: InstructionSet) -> Kernel {
        kernel(self.dmax, self.beyond, self.primes, instruction_set)
    }

    fn check(&self, instruction_set: InstructionSet) -> Result<(), SelfTestError> {
        let kernel = self.kernel(instruction_set);
        let whole = kernel.region().interval();
        match kernel.search(&whole, 1).tally.witnesses {
            found if (found.count, found.hash) == self.witnesses => Ok(()),
            found => Err(kernel.disagreement(whole, super::other_witnesses(found.count, self.witnesses.0))),
        }
    }
}

pub fn check(instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    for (dmax, pieces) in PIECES {
        let parse = |cut: &str| cut.parse::<Position>().expect("a valid position");
        let primes = [pieces[0][0], pieces[pieces.len() - 1][1]].map(|cut| parse(cut).p());
        let kernel = kernel(dmax, None, primes, instruction_set);
        for [start, end] in pieces.iter().map(|cuts| cuts.map(parse)) {
            check_witnessed(&kernel, Interval { start, end })?;
        }
    }
    check_slices(instruction_set)?;
    CENSUSES.iter().try_for_each(|census| census.check(instruction_set))
}

/// Each slice makes another wheel, from none to a large one, and has the witness in another class of it.
fn check_slices(instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    let (d, height) = (SLICED.sum.unsigned_abs(), SLICED.z.unsigned_abs());
    let (kernel, mut rng) = (kernel(d.into(), None, [d, d], instruction_set), fastrand::Rng::with_seed(0));
    for bits in (0..SLICES).map(|slice| 14 + slice % 8).chain([0, 36]) {
        let [below, above] = [(); 2].map(|()| rng.u128(..1 << bits));
        let [start, end] = [height - below, height + 1 + above].map(|z| Position::new(vec![d], z));
        check_witnessed(&kernel, Interval { start, end })?;
    }
    Ok(())
}

fn check_witnessed(kernel: &Kernel, piece: Interval) -> Result<(), SelfTestError> {
    match kernel.compare(kernel.reference().list(&piece))?.witnesses.len() {
        0 => Err(kernel.disagreement(piece, super::other_witnesses(0, 1))),
        _ => Ok(()),
    }
}

fn kernel(dmax: u128, beyond: Option<Beyond>, primes: [u64; 2], instruction_set: InstructionSet) -> Kernel {
    let [pmin, pmax] = primes.map(|p| Some(p.into()));
    let region = Region::new(Bounds { zmax: ZMAX, dmax: Some(dmax), pmin, pmax, beyond });
    Kernel::new(Target::new(114).expect("a valid k"), region.expect("valid bounds"), instruction_set)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_reference_takes_the_same_census() {
        for census in CENSUSES {
            let kernel = census.kernel(InstructionSet::detect());
            let listed = kernel.reference().list(&kernel.region().interval()).tallied();
            assert_eq!((listed.count, listed.hash), census.witnesses);
        }
    }
}
