//! Regions with cuts: hunts, a least d, and several earlier searches.

use cubes_common::{
    Band, Beyond, Bounds, Cuts, Interval, Region, Sheet, Solution, Table, Target, Tier, Weights,
};
use cubes_kernel::{InstructionSet, Kernel, WitnessModel, count_primes, predict_roots};
use cubes_planner::{CORE_YEAR, Densities, Quarry, expected_solutions, hunt, new_ground};
use cubes_reference::Reference;
use fastrand::Rng;

fn target(k: i128) -> Target {
    Target::new(k).unwrap()
}

fn bounds(zmax: u128, dmax: u128) -> Bounds {
    Bounds { zmax, dmax: Some(dmax), ..Bounds::default() }
}

fn search(k: Target, region: Region) -> cubes_common::Checkpoint {
    Kernel::new(k, region, InstructionSet::detect()).search(&region.interval(), 1)
}

fn holds(region: &Region, solution: &Solution) -> bool {
    let sum = (solution.x().clone() + solution.y()).to_i64().unwrap();
    let position = Reference::position(sum, solution.z().to_i128().unwrap());
    region.heights(sum, position.p()).contains(&position.z())
}

/// Of no use to anyone, with gaps of every kind.
fn random_table(rng: &mut Rng, dmax: u64) -> Table {
    let points = Weights::PRIMES.map(|q| {
        let by_cube = Vec::from_iter((0..q).map(|_| rng.u8(..=35)));
        (0..usize::from(q)).map(|sum| by_cube[sum.pow(3) % usize::from(q)]).collect()
    });
    let rising = |rng: &mut Rng, count: usize, end: u64| {
        let bounds = (0..count).map(|_| (rng.u64(..end) >> rng.u32(..8)).max(1));
        std::collections::BTreeSet::from_iter(bounds.chain([end]))
    };
    let ratio = |rng: &mut Rng| [0, 0, 4, 21, 75, 1155, 1156, 4611, 9000, 200_000, 1 << 33][rng.usize(..11)];
    let band = |rng: &mut Rng, dmax: u64| {
        let mut tiers = Vec::new();
        for score in [0, 35, 52, 53, 70] {
            let [a, b] = [ratio(rng), ratio(rng)];
            tiers.extend((rng.u8(..3) > 0).then_some(Tier {
                score,
                low: a.min(b) * rng.u128(..2),
                high: a.max(b),
            }));
        }
        Band { dmax, tiers }
    };
    let mut sheets = Vec::new();
    for pmax in rising(rng, 2, dmax / 20) {
        sheets.push(Sheet {
            pmax,
            bands: rising(rng, 6, dmax).into_iter().map(|dmax| band(rng, dmax)).collect(),
        });
    }
    Table::new(Weights::new(points).unwrap(), sheets).unwrap()
}

#[test]
fn any_table_gives_what_the_rectangle_around_it_has_in_it() {
    let (mut rng, mut solutions, mut witnesses) = (Rng::with_seed(20), 0, 0);
    for k in [2, -57, 1, 90, 792, -375, 3, 114].map(target) {
        let around = bounds(1 << 27, 30_000);
        let all = search(k, Region::new(around).unwrap()).solutions;
        for _ in 0..2 {
            let beyond = Vec::from_iter(
                (0..rng.u8(..3)).map(|_| Beyond { zmax: 1 << rng.u32(..29), dmax: rng.u128(..300) }),
            );
            let cuts = Cuts {
                beyond,
                dmin: rng.bool().then(|| rng.u128(1..9)),
                table: Some(random_table(&mut rng, 30_000)),
            };
            let region = Region::cut(around, cuts).unwrap();
            let (found, listed) = (search(k, region), Reference::new(k, region).list(&region.interval()));
            let expected = Vec::from_iter(all.iter().filter(|solution| holds(&region, solution)).cloned());
            assert_eq!(found.solutions, expected, "k = {k} {region}");
            assert_eq!(
                (found.tally.primes, found.tally.roots, found.tally.witnesses),
                (listed.primes, listed.roots, listed.tallied())
            );
            for set in InstructionSet::available() {
                assert_eq!(
                    Kernel::new(k, region, set).search(&region.interval(), 3),
                    found,
                    "k = {k}, {}",
                    set.name()
                );
            }
            (solutions, witnesses) = (solutions + expected.len(), witnesses + listed.witnesses.len());
        }
    }
    assert!(
        solutions > 200 && witnesses > 5,
        "{solutions} solutions and {witnesses} witnesses were compared"
    );
}

#[test]
fn pieces_of_a_hunt_at_full_size_agree_with_the_reference_and_the_prediction() {
    let mut quarries = [Quarry::new(target(-114), &[])];
    for _ in ["first stage", "second stage"] {
        let (k, region) = (quarries[0].k, hunt(&quarries, 30.0 * CORE_YEAR)[0].unwrap());
        let (kernel, whole) = (Kernel::new(k, region, InstructionSet::detect()), region.interval());
        let (model, mut listed) = (WitnessModel::new(k, &region).unwrap(), 0);
        let (mut count, mut predicted) = (0, cubes_kernel::Prediction::default());
        for (seed, stratum) in kernel.cost().strata(&whole, 4).into_iter().enumerate() {
            listed += kernel.check_piece(&stratum.piece, 0.1, seed as u64).unwrap().witnesses.len();
            let piece = Interval { end: kernel.cost().cut(&stratum.piece, 0.15), ..stratum.piece };
            let found = kernel.search(&piece, 1);
            assert_eq!(kernel.search(&piece, 3), found);
            (count, predicted) = (count + found.tally.witnesses.count, predicted + model.predict(&piece));
        }
        // The reference lists what it can in its time, which may be no witness.
        for seed in 0..200 {
            if listed == 0 {
                listed += kernel.check_piece(&whole, 0.1, seed).unwrap().witnesses.len();
            }
        }
        assert!(
            listed > 0 && count > 100 && predicted.admits(count as f64),
            "{listed}, {count}, {predicted:?}"
        );
        quarries[0].searched.push(region);
    }
}

#[test]
fn a_least_d_splits_a_search_and_skips_the_primes_with_no_multiple_in_it() {
    for (k, dmin) in [(57, 2), (-2, 777), (114, 1_990_000), (375, 2_000_000)] {
        let (k, whole) = (target(k), bounds(10u128.pow(8), 2_000_000));
        let upper = Region::cut(whole, Cuts { dmin: Some(dmin), ..Cuts::default() }).unwrap();
        let [all, mut parts, above] =
            [Region::new(whole).unwrap(), Region::new(bounds(whole.zmax, dmin - 1)).unwrap(), upper]
                .map(|region| search(k, region));
        let has_multiple = |&p: &u64| p <= 2_000_000 / 1024 || u128::from(2_000_000 / p * p) >= dmin;
        let ranges = upper.prime_ranges(&upper.interval());
        assert!((2..=2_000_000).filter(has_multiple).eq(ranges.iter().cloned().flatten().filter(|&p| p > 1)));
        assert_eq!(above.tally.primes, ranges.into_iter().map(count_primes).sum::<u64>());
        assert!(predict_roots(k, &upper).unwrap().admits(above.tally.roots as f64));
        parts.extend(above);
        parts.solutions.sort();
        parts.tally.primes = all.tally.primes;
        assert_eq!((parts.tally, parts.solutions), (all.tally, all.solutions), "k = {k}");
    }
}

#[test]
fn a_region_that_was_all_searched_before_holds_no_work() {
    let beyond = Some(Beyond { zmax: 10u128.pow(20), dmax: 10u128.pow(18) });
    let region = Region::new(Bounds { beyond, ..bounds(10u128.pow(19), 10u128.pow(17)) }).unwrap();
    assert!(region.is_empty());
    assert_eq!(search(target(114), region).tally, Default::default());
}

#[test]
fn the_stages_of_an_extended_search_hold_each_solution_once() {
    let (k, mut stages) =
        (target(2), vec![Region::new(Bounds { pmax: Some(40), ..bounds(100_000, 2000) }).unwrap()]);
    for wanted in [
        Bounds { pmax: Some(40), ..bounds(100_000, 9000) },
        Bounds { pmax: Some(500), ..bounds(3_000_000, 9000) },
        Bounds { zmax: 4_000_000, ..Bounds::default() },
    ] {
        stages.extend(new_ground(wanted, &stages).unwrap());
        let mut found = Vec::from_iter(stages.iter().flat_map(|&stage| search(k, stage).solutions));
        found.sort();
        assert_eq!(found, search(k, Region::new(wanted).unwrap()).solutions, "{wanted:?}");
        assert!(new_ground(wanted, &stages).is_err());
    }
}

#[test]
fn an_extension_keeps_the_small_solutions_that_the_sieve_does_not_reach() {
    let with_primes = |zmax, pmax| Bounds { zmax, pmax: Some(pmax), ..Bounds::default() };
    for [first, wanted] in [[with_primes(10, 5), with_primes(15, 100)], [bounds(10, 3), bounds(10, 100)]] {
        let stages = new_ground(wanted, &[Region::new(first).unwrap()]).unwrap();
        let found = Vec::from_iter(stages.into_iter().flat_map(|stage| search(target(92), stage).solutions));
        assert!(found.iter().any(|solution| solution.to_strings() == ["4", "3", "1"]), "{wanted:?}");
    }
}

/// Twice a cube has families of solutions, which no density allows for.
#[test]
fn densities_and_weights_predict_the_solutions_that_hunts_find() {
    let is_ordinary = |k: &Target| k.cube_root().is_none() && ![2, 16, 54, 128].contains(&k.get());
    let beyond = [Beyond { zmax: 10u128.pow(20), dmax: 300 }];
    let quarries = Vec::from_iter(
        (1..130).filter_map(|k| Target::new(k).ok()).filter(is_ordinary).map(|k| Quarry::new(k, &beyond)),
    );
    let (mut found, mut expected) = (0.0, 0.0);
    for (&Quarry { k, .. }, region) in quarries.iter().zip(hunt(&quarries, 4.0)) {
        let Some(region) = region else { continue };
        found += search(k, region).solutions.iter().filter(|solution| solution.is_primitive()).count() as f64;
        expected += expected_solutions(k, Densities::of(k).unwrap(), &region);
    }
    assert!(
        expected > 200.0 && (found - expected).abs() < 3.0 * expected.sqrt(),
        "{found} against {expected}"
    );
}
