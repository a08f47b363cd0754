//! Rediscovers known solutions.

use super::SelfTestError;
use crate::{InstructionSet, Kernel};
use cubes_common::{Bounds, Interval, Position, Region, Solution, Target};

/// k, then x, y and z, then the largest prime factors of d. The search covers a window around the last of
/// those. Between them they pass through every stage.
const KNOWN: [(i128, [&str; 3], &[u64]); 7] = [
    // Booker (2019).
    (33, ["8866128975287528", "-8778405442862239", "-2736111468807040"], &[87_723_532_425_289]),
    (795, ["-14219049725358227", "14197965759741571", "2337348783323923"], &[520_232_077]),
    // Booker and Sutherland (2021).
    (42, ["-80538738812075974", "80435758145817515", "12602123297335631"], &[1_008_323, 215_921]),
    (3, ["569936821221962380720", "-569936821113563493509", "-472715493453327032"], &[649_095_133]),
    // Multiples of a solution for 1, with d past 2^60 and |z| past 2^64.
    (
        12_167,
        ["-1285074745926206123994", "1283826494545467041295", "183492952968645156776"],
        &[2_584_371_388_693_753, 23],
    ),
    (
        1_030_301,
        ["-5643154319067252979278", "5637672867351833529165", "805773402166659166712"],
        &[2_584_371_388_693_753, 101],
    ),
    // (1 + 6t³, 1 − 6t³, −6t²) at t = 10^4, whose long progression takes a wheel.
    (2, ["6000000000001", "-5999999999999", "-600000000"], &[2]),
];
const WINDOW: u64 = 500;

pub fn check(instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    for (k, cubed, factors) in KNOWN {
        let target = Target::new(k).expect("a valid k");
        let known = Solution::parse(target, cubed).expect("a true solution");
        if !search_around(&known, factors, instruction_set).contains(&known) {
            return Err(SelfTestError::Missed(Box::new(known)));
        }
    }
    Ok(())
}

fn search_around(known: &Solution, factors: &[u64], instruction_set: InstructionSet) -> Vec<Solution> {
    let (&last, fixed) = factors.split_last().expect("at least one factor");
    let edges = [last.saturating_sub(WINDOW).max(2), last + WINDOW.min(last - 1)];
    let [start, end] = edges.map(|q| Position::new([fixed, &[q]].concat(), 0));
    let bounds = Bounds {
        zmax: known.z().as_abs().to_u128_wrapping(),
        dmax: known.d().to_u128().map(|d| d + d / 2),
        pmin: Some(start.p().into()),
        pmax: Some(end.p().into()),
        beyond: None,
    };
    let region = Region::new(bounds).expect("valid bounds");
    Kernel::new(known.k(), region, instruction_set).search(&Interval { start, end }, 1).solutions
}
