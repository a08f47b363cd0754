//! The kernel's witnesses, against the reference's and against their prediction.

use cubes_common::{Beyond, Bounds, Interval, Position, Region, Target, Witness};
use cubes_kernel::{InstructionSet, Kernel, WitnessModel, largest_z, self_test_kernel};
use cubes_reference::Reference;

const fn ten_to(exponent: u32) -> u128 {
    10u128.pow(exponent)
}

fn bounds(zmax: u128, dmax: u128) -> Bounds {
    Bounds { zmax, dmax: Some(dmax), ..Bounds::default() }
}

fn both(k: i128, bounds: Bounds) -> (Kernel, Reference) {
    let (target, region) = (Target::new(k).unwrap(), Region::new(bounds).unwrap());
    (Kernel::new(target, region, InstructionSet::detect()), Reference::new(target, region))
}

#[test]
fn whole_regions_agree_with_the_reference() {
    let mut witnesses = 0;
    // Each rule modulo 2 and 3, cubes, squares and cubes in k, and reciprocity over every kind of prime.
    for k in
        [3, -33, 42, 114, 975, 3 * 101 * 4, 633, 1, -2, 10, 17, 24, 36, 81, 375, 1000, 3 << 12, 999_999_937]
    {
        let beyond = (k % 2 == 0).then_some(Beyond { zmax: ten_to(7), dmax: 500 });
        let (kernel, reference) =
            both(k, Bounds { beyond, ..bounds(if k % 8 == 0 { 1 << 24 } else { 1 << 28 }, 3000) });
        let whole = kernel.region().interval();
        let (found, listed) = (kernel.search(&whole, 1), reference.list(&whole));
        assert_eq!((found.tally.primes, found.tally.roots), (listed.primes, listed.roots), "k = {k}");
        assert_eq!(found.tally.witnesses, listed.tallied(), "k = {k}");
        witnesses += listed.witnesses.len();
    }
    assert!(witnesses > 200, "only {witnesses} witnesses were compared");
}

#[test]
fn solutions_agree_with_the_reference() {
    for k in [2, -57, 64, 90, 792] {
        let (kernel, reference) = both(k, bounds(ten_to(6), 10_000));
        let whole = kernel.region().interval();
        let mut found = kernel.search(&whole, 1).solutions;
        found.retain(|solution| *solution.z().as_abs() > largest_z(kernel.target()));
        assert!(!found.is_empty());
        assert_eq!(found, reference.solutions(&whole), "k = {k}");
    }
}

#[test]
fn random_pieces_of_a_record_campaign_agree_and_hold_witnesses_of_every_kind() {
    let bounds = Bounds { pmax: Some(ten_to(14)), ..bounds(2 * ten_to(20), 2 * ten_to(18)) };
    let (kernel, reference) = both(-627, bounds);
    let (whole, mut witnesses) = (kernel.region().interval(), Vec::new());
    for seed in 0..60 {
        let listing = kernel.check_piece(&whole, 0.05, seed).unwrap();
        for &witness in &listing.witnesses {
            assert!(listing.interval.contains(&reference.locate(witness).unwrap()));
        }
        witnesses.extend(listing.witnesses);
    }
    let holds = |kind: fn(&Witness) -> bool| witnesses.iter().any(kind);
    assert!(holds(|w| w.sum.unsigned_abs() > 1 << 57) && holds(|w| w.z.unsigned_abs() > 1 << 64));
    assert!(holds(|w| w.sum.unsigned_abs() < 1 << 30) && holds(|w| w.sum < 0) && holds(|w| w.sum > 0));
    self_test_kernel(&kernel).unwrap();
}

#[test]
fn a_random_piece_lies_within_its_interval() {
    let (kernel, _) = both(57, bounds(ten_to(13), ten_to(9)));
    let cuts =
        ["1", "1@99", "2@5", "2*2", "7*7*2@1", "7*7*2@99999", "1009*500", "1009*1009", "1013", "999999999"];
    let cuts = cuts.map(|cut| cut.parse::<Position>().unwrap());
    for (seed, pair) in cuts.windows(2).cycle().take(90).enumerate() {
        let within = Interval { start: pair[0].clone(), end: pair[1].clone() };
        let piece = kernel.check_piece(&within, 0.001, seed as u64).unwrap().interval;
        assert!(
            within.start <= piece.start && !piece.is_empty() && piece.end <= within.end,
            "{piece} of {within}"
        );
    }
}

#[test]
fn only_a_witness_of_the_region_passes_for_one() {
    let all = bounds(1 << 28, 3000);
    let (kernel, reference) = both(57, all);
    let witness = kernel.search(&kernel.region().interval(), 1).tally.witnesses.kept().next().unwrap();
    let (Witness { sum, z }, p) = (witness, u128::from(reference.locate(witness).unwrap().p()));
    let (d, step) = (u128::from(sum.unsigned_abs()), 162 * i128::from(sum));
    // The last is a solution.
    for (sum, z) in
        [(-sum, -z), (sum, -z), (sum, z + 1), (sum, z - step), (0, z), (i64::MIN, i128::MIN), (-1, 1_013_692)]
    {
        assert!(!reference.is_witness(Witness { sum, z }), "{sum}:{z}");
    }
    let beyond = Some(Beyond { zmax: z.unsigned_abs(), dmax: d });
    for bounds in [Bounds { pmin: Some(p + 1), ..all }, Bounds { beyond, ..all }] {
        assert!(!both(57, bounds).1.is_witness(witness), "{bounds:?}");
    }
}

#[test]
fn counts_are_as_predicted() {
    let window = |pmin, pmax| Bounds { pmin: Some(pmin), pmax: Some(pmax), ..bounds(ten_to(20), ten_to(16)) };
    let beyond = Some(Beyond { zmax: ten_to(9), dmax: ten_to(5) });
    let (mut count, mut total) = (0.0, cubes_kernel::Prediction::default());
    for (k, bounds, part) in [
        (57, bounds(ten_to(10), ten_to(6)), None),
        (-975, Bounds { beyond, ..bounds(2 * ten_to(10), ten_to(6)) }, None),
        (10, bounds(ten_to(9), ten_to(6)), None),
        (375, Bounds { pmax: Some(100), ..bounds(ten_to(12), ten_to(9)) }, Some(["11", "47*13"])),
        (3, window(ten_to(12), ten_to(12) + 3000), None),
        (114, bounds(2 * ten_to(20), 5), Some(["5@190000000000000000000", "5@190000300000000000000"])),
    ] {
        let (kernel, _) = both(k, bounds);
        let cuts = part.map(|cuts| cuts.map(|cut| cut.parse().unwrap()));
        let part = cuts.map_or(kernel.region().interval(), |[start, end]| Interval { start, end });
        let found = kernel.search(&part, 2).tally.witnesses.count as f64;
        let predicted = WitnessModel::new(kernel.target(), kernel.region()).unwrap().predict(&part);
        assert!(predicted.admits(found) && found > 10.0, "k = {k}: {found}, {predicted:?}");
        (count, total) = (count + found, total + predicted);
    }
    assert!(total.admits(count) && !total.admits(0.7 * count), "{count}, {total:?}");
}

#[test]
fn predictions_add_up_and_reach_two_percent_on_a_campaign() {
    let (target, region) =
        (Target::new(114).unwrap(), Region::new(bounds(2 * ten_to(20), ten_to(18))).unwrap());
    let (model, Interval { start, end }) = (WitnessModel::new(target, &region).unwrap(), region.interval());
    let cut: Position = "1000000007*999983*11@5".parse().unwrap();
    let whole = model.predict(&region.interval());
    let parts =
        model.predict(&Interval { start, end: cut.clone() }) + model.predict(&Interval { start: cut, end });
    assert!((whole.expected - parts.expected).abs() < 4.0 * whole.deviation().hypot(parts.deviation()));
    assert!(whole.detectable_loss() < 0.02 && !whole.admits(0.985 * parts.expected), "{whole:?}");
    assert!(WitnessModel::new(Target::new(-27).unwrap(), &region).is_none());
}
