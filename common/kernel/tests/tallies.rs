//! A tally is a fact about an interval: splits, threads and instruction set do not change it.

use cubes_common::{Beyond, Bounds, Checkpoint, Interval, Position, Region, Target};
use cubes_kernel::{InstructionSet, Kernel, Measure, count_primes, predict_roots};
use std::sync::atomic::{AtomicBool, Ordering};

fn kernel(k: i128, bounds: Bounds, set: InstructionSet) -> Kernel {
    Kernel::new(Target::new(k).unwrap(), Region::new(bounds).unwrap(), set)
}

fn bounds(zmax: u128, dmax: u128) -> Bounds {
    Bounds { zmax, dmax: Some(dmax), ..Bounds::default() }
}

fn search_in_parts(kernel: &Kernel, mut cuts: Vec<Position>) -> Checkpoint {
    let whole = kernel.region().interval();
    cuts.retain(|cut| whole.contains(cut));
    cuts.push(whole.end);
    cuts.sort();
    let mut total = Checkpoint::at(whole.start);
    for end in cuts {
        total.extend(kernel.search(&Interval { start: total.cursor.clone(), end }, 1));
    }
    total.solutions.sort();
    total
}

/// Cuts at primes, between them, inside their powers, and inside the z of one d.
fn random_cut(rng: &mut fastrand::Rng, bounds: Bounds) -> Position {
    let mut factors: Vec<u64> =
        (0..rng.usize(..5)).map(|_| 2 + (rng.u64(..1 << 14) >> rng.u32(..14))).collect();
    factors.extend(factors.first().copied().filter(|_| rng.u8(..4) == 0));
    factors.extend(bounds.pmin.map(|pmin| rng.u128(pmin..=bounds.pmax.unwrap()) as u64));
    factors.sort_by(|a, b| b.cmp(a));
    Position::new(factors, if rng.bool() { 0 } else { rng.u128(..bounds.zmax + 9) >> rng.u32(..20) })
}

#[test]
fn splits_threads_and_instruction_sets_agree() {
    let window = |zmax, dmax, pmin, pmax| Bounds { pmin: Some(pmin), pmax: Some(pmax), ..bounds(zmax, dmax) };
    let (mut rng, mut witnesses) = (fastrand::Rng::with_seed(12), 0);
    for (k, bounds) in [
        (3, bounds(10u128.pow(9), 2_000_000)),
        (114, bounds(10u128.pow(8), 3_000_000)),
        (375, bounds(10u128.pow(8), 1_000_000)),
        (-2, bounds(10u128.pow(7), 500_000)),
        (1000, bounds(10u128.pow(6), 200_000)),
        (1031 * 1031 * 3, bounds(10u128.pow(8), 3_000_000)),
        (
            57,
            Bounds {
                beyond: Some(Beyond { zmax: 10u128.pow(8), dmax: 77_777 }),
                ..bounds(10u128.pow(8), 1_000_000)
            },
        ),
        (732, window(10u128.pow(12), 10u128.pow(10), 3001, 3011)),
        (627, window(10u128.pow(19), 10u128.pow(17), (63 << 45) - 30_000, (63 << 45) + 30_000)),
        (975, window(10u128.pow(21), 10u128.pow(18), 10u128.pow(13), 10u128.pow(13) + 500)),
    ] {
        let fastest = kernel(k, bounds, InstructionSet::detect());
        let whole = fastest.region().interval();
        let expected = fastest.search(&whole, 1);
        assert_eq!(
            expected.tally.primes,
            fastest.region().prime_ranges(&whole).into_iter().map(count_primes).sum::<u64>()
        );
        assert_eq!(fastest.search(&whole, 5), expected, "k = {k}");
        for set in InstructionSet::available() {
            assert_eq!(kernel(k, bounds, set).search(&whole, 2), expected, "k = {k}, {}", set.name());
        }
        let cuts = (0..300).map(|_| random_cut(&mut rng, bounds)).collect();
        assert_eq!(search_in_parts(&fastest, cuts), expected, "k = {k}");
        witnesses += expected.tally.witnesses.count;
    }
    assert!(witnesses > 100, "only {witnesses} witnesses were compared");
}

#[test]
fn roots_are_counted_as_documented() {
    for k in [1u64, 2, 3, 24, 33, 36, 114, 375, 732, 975] {
        let order = |p: u64, n: u64| (1..).take_while(|&e| n.is_multiple_of(p.pow(e))).count();
        let counts = |&d: &u64| {
            (k % 3 != 0 || k % 9 == 0 || d % 3 != 0)
                && [2, 5, 11, 13, 19, 61]
                    .iter()
                    .all(|&p| !matches!(order(p, k), 1 | 2) || [0, order(p, k)].contains(&order(p, d)))
        };
        let naive: usize =
            (1..=2500).filter(counts).map(|d| (0..d).filter(|r| r.pow(3) % d == k % d).count()).sum();
        let kernel = kernel(k.into(), bounds(100_000, 2500), InstructionSet::detect());
        assert_eq!(kernel.search(&kernel.region().interval(), 1).tally.roots, naive as u128, "k = {k}");
    }
}

#[test]
fn a_whole_region_has_the_roots_that_are_predicted() {
    for k in [2, 3, -10, 114, 375, 732, 1458, 3 << 12, 999_999_937] {
        let kernel = kernel(k, bounds(12_000_000, 3_000_000), InstructionSet::detect());
        let roots = kernel.search(&kernel.region().interval(), 2).tally.roots as f64;
        let predicted = predict_roots(kernel.target(), kernel.region()).unwrap();
        assert!(predicted.admits(roots), "k = {k}: {roots} roots, {predicted:?}");
        assert!(k > 114 || !predicted.admits(0.99 * roots), "k = {k}: {predicted:?}");
    }
    let whole = bounds(10u128.pow(9), 1000);
    for (k, bounds) in
        [(8, whole), (3, Bounds { pmin: Some(2), ..whole }), (3, Bounds { pmax: Some(996), ..whole })]
    {
        assert_eq!(predict_roots(Target::new(k).unwrap(), &Region::new(bounds).unwrap()), None);
    }
}

#[test]
fn a_stopped_sweep_resumes_to_the_same_result() {
    let kernel = kernel(57, bounds(10u128.pow(9), 2 * 10u128.pow(8)), InstructionSet::detect());
    let whole = kernel.region().interval();
    let (mut total, mut stops) = (Checkpoint::at(whole.start.clone()), 0);
    while total.cursor < whole.end {
        let (stop, rest) =
            (AtomicBool::new(false), Interval { start: total.cursor.clone(), end: whole.end.clone() });
        kernel.sweep(&rest, 1, &stop, |step| {
            total.extend(step);
            stop.store(true, Ordering::Relaxed);
        });
        stops += 1;
    }
    total.solutions.sort();
    assert!(stops > 1);
    assert_eq!(total, kernel.search(&whole, 2));
}

#[test]
fn a_record_sized_campaign_cuts_into_short_units_anywhere() {
    let kernel = kernel(114, bounds(10u128.pow(19), 2 * 10u128.pow(17)), InstructionSet::detect());
    let end = kernel.region().interval().end;
    for start in [
        "1",
        "2@7000000000000000000",
        "5",
        "101",
        "1009",
        "100003",
        "400000009",
        "1009*1009*47",
        "10000000019",
    ] {
        let start: Position = start.parse().unwrap();
        let cut = |budget| kernel.cost().cut(&Interval { start: start.clone(), end: end.clone() }, budget);
        let [middle, end] = [0.05, 0.15].map(cut);
        assert!(start < middle && middle <= end, "from {start}");
        let mut parts = kernel.search(&Interval { start: start.clone(), end: middle.clone() }, 1);
        parts.extend(kernel.search(&Interval { start: middle, end: end.clone() }, 1));
        let whole = kernel.search(&Interval { start: start.clone(), end }, 2);
        assert_eq!(parts, whole, "from {start}");
        assert!(whole.tally.roots < 200_000_000, "from {start}: {:?}", whole.tally);
    }
}

#[test]
fn a_d_with_a_million_roots_is_not_cut_into_slices_that_each_pay_for_all_of_them() {
    let region = Region::new(bounds(10u128.pow(16), 10u128.pow(9))).unwrap();
    let start = Position::new([[5; 9], [2; 9]].concat(), 0);
    let rest = Interval { start: start.clone(), end: region.interval().end };
    let cut = Measure::cost(Target::new(1_000_000_000).unwrap(), &region).cut(&rest, 0.5);
    assert_eq!(cut, Position::new(start.factors().to_vec(), region.zmax() + 1));
}

#[test]
fn going_further_than_an_earlier_search_costs_only_the_new_terms() {
    let cost = |zmax: u128, beyond| {
        let region =
            Region::new(Bounds { beyond, pmin: Some(100_000), ..bounds(zmax, 10u128.pow(6)) }).unwrap();
        Measure::cost(Target::new(57).unwrap(), &region).of(&region.interval())
    };
    let earlier = Beyond { zmax: 9 * 10u128.pow(10), dmax: 10u128.pow(6) };
    let share = cost(10u128.pow(11), Some(earlier)) / cost(10u128.pow(10), None);
    assert!((share - 1.0).abs() < 0.01, "{share}");
}
