//! Rediscovers known solutions.

use super::SelfTestError;
use crate::{InstructionSet, Kernel};
use cubes_common::{Band, Bounds, Cuts, Interval, Position, Region, Sheet, Solution, Table, Target, Tier};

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
/// So many of them, from the first, are also hunted.
const HUNTED: usize = 3;
const WEIGHTS: &str = "80-0ttftff-0qoqhoorrqhrh";

pub fn check(instruction_set: InstructionSet) -> Result<(), SelfTestError> {
    for (at, (k, cubed, factors)) in KNOWN.into_iter().enumerate() {
        let target = Target::new(k).expect("a valid k");
        let known = Solution::parse(target, cubed).expect("a true solution");
        let hunted = (at < HUNTED).then(|| Some(table_for(&known, factors[0])));
        for table in [None].into_iter().chain(hunted) {
            if !search_around(&known, factors, table, instruction_set).contains(&known) {
                return Err(SelfTestError::Missed(Box::new(known)));
            }
        }
    }
    Ok(())
}

/// A hunt's table that wants the solution only by its second sheet, that sheet's second band, and that band's
/// second tier. Each of these has neighbours on both sides, which want lower z.
fn table_for(known: &Solution, p: u64) -> Table {
    let weights: cubes_common::Weights = WEIGHTS.parse().expect("valid weights");
    let (sum, d) = ((known.x().clone() + known.y()).to_i64_wrapping(), known.d().to_u64_wrapping());
    let (score, ratio) = (weights.score(sum), known.z().as_abs().to_u128_wrapping() / u128::from(d));
    let lower = |score| Tier { score, low: 0, high: ratio };
    let other = |dmax| Band { dmax, tiers: vec![lower(0)] };
    let tiers = vec![lower(0), Tier { score, low: ratio, high: ratio + 1 }, lower(score + 1)];
    let sheets = vec![
        Sheet { pmax: p - 1, bands: vec![other(2 * d)] },
        Sheet { pmax: p, bands: vec![other(d - 1), Band { dmax: d, tiers }, other(2 * d)] },
        Sheet { pmax: 2 * p, bands: vec![other(2 * d)] },
    ];
    Table::new(weights, sheets).expect("a valid table")
}

fn search_around(
    known: &Solution,
    factors: &[u64],
    table: Option<Table>,
    instruction_set: InstructionSet,
) -> Vec<Solution> {
    let (&last, fixed) = factors.split_last().expect("at least one factor");
    let edges = [last.saturating_sub(WINDOW).max(2), last + WINDOW.min(last - 1)];
    let [start, end] = edges.map(|q| Position::new([fixed, &[q]].concat(), 0));
    let bounds = Bounds {
        zmax: known.z().as_abs().to_u128_wrapping(),
        dmax: known.d().to_u128().map(|d| d + d / 2),
        pmin: Some(u128::from(start.p()) - u128::from(table.is_some())),
        pmax: Some(end.p().into()),
        beyond: None,
    };
    let region = Region::cut(bounds, Cuts { table, ..Cuts::default() }).expect("valid bounds");
    Kernel::new(known.k(), region, instruction_set).search(&Interval { start, end }, 1).solutions
}
