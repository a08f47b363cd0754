use super::*;
use crate::{Densities, Patch, best_complete, expected_solutions};

fn quarry(k: i128, beyond: &[Beyond]) -> Quarry {
    Quarry::new(Target::new(k).unwrap(), beyond)
}

fn cost_and_yield(k: Target, region: &Region) -> [f64; 2] {
    [
        Measure::cost(k, region).of(&region.interval()),
        expected_solutions(k, Densities::of(k).unwrap(), region),
    ]
}

#[test]
fn a_hunt_spends_its_budget_and_beats_the_best_complete_search() {
    // With nothing searched before, nearly all the solutions have a small d, which either shape takes.
    for (k, budget, gain) in
        [(114, 20.0 * CORE_YEAR, 3.0), (-627, 1e5, 2.0), (375, 1e6, 1.0), (10, 30.0, 0.98)]
    {
        let quarry = quarry(k, &[]);
        let region = hunt(std::slice::from_ref(&quarry), budget)[0].unwrap();
        let [cost, expected] = cost_and_yield(quarry.k, &region);
        assert!((0.9..1.04).contains(&(cost / budget)), "k = {k}: {cost} for {region}");
        let complete =
            best_complete(&quarry, budget).map_or(0.0, |region| cost_and_yield(quarry.k, &region)[1]);
        assert!(expected > gain * complete, "k = {k}: {expected} against {complete}");
    }
}

#[test]
fn the_budget_goes_where_solutions_are_cheapest_and_none_to_a_cube() {
    let quarries = [390, 627, 27].map(|k| quarry(k, &[]));
    let stages = hunt(&quarries, 100.0 * CORE_YEAR);
    let [rare, common] = [0, 1].map(|at| cost_and_yield(quarries[at].k, &stages[at].unwrap())[0]);
    assert!(common > 2.0 * rare && stages[2].is_none(), "{rare}, {common}");
}

#[test]
fn four_stages_do_what_one_does_for_little_more() {
    for (k, budget) in
        [(114, 30.0 * CORE_YEAR), (114, 100.0 * CORE_YEAR), (627, 300.0 * CORE_YEAR), (57, 1e4)]
    {
        let (mut quarries, mut in_steps) = ([quarry(k, &[])], [0.0; 2]);
        for _ in 0..4 {
            let stage = hunt(&quarries, budget / 4.0)[0].unwrap();
            let own = cost_and_yield(quarries[0].k, &stage);
            in_steps = [in_steps[0] + own[0], in_steps[1] + own[1]];
            quarries[0].searched.push(stage);
        }
        let at_once = expected_in_hunt(&[quarry(k, &[])], in_steps[0] / 1.25);
        assert!(in_steps[1] > at_once, "k = {k}: {in_steps:?} against {at_once}");
    }
}

#[test]
fn a_hunt_that_doubles_for_ever_stays_within_the_limits_and_near_the_best() {
    let (mut quarries, mut total) = ([quarry(114, &[])], [0.0; 2]);
    while total[0] < 1000.0 * CORE_YEAR {
        let stage = hunt(&quarries, total[0].max(21_600.0))[0].unwrap();
        assert!(stage.table().unwrap().to_string().len() <= cubes_common::limits::TABLE_BYTES);
        let own = cost_and_yield(quarries[0].k, &stage);
        assert!(own[0] > 0.5 * total[0].max(21_600.0), "{own:?} after {total:?}");
        total = [total[0] + own[0], total[1] + own[1]];
        quarries[0].searched.push(stage);
    }
    assert!(total[1] > expected_in_hunt(&[quarry(114, &[])], total[0] / 1.6), "{total:?}");
}

#[test]
fn each_stage_starts_exactly_where_the_last_ended() {
    let (mut quarries, mut extended) = ([quarry(57, &[])], 0);
    for budget in [1.0, 0.3, 10.0, 2.0, 1000.0] {
        let stage = hunt(&quarries, budget)[0].unwrap();
        assert_eq!(stage.cuts().to_string().parse(), Ok(stage.cuts().clone()));
        quarries[0].searched.push(stage);
    }
    let spread = |n: u64, bits: u64| (n.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - bits + n % bits)).max(1);
    for n in 0..100_000 {
        let (sum, p) = (spread(n, 41) as i64 * if n % 2 == 0 { 1 } else { -1 }, spread(n, 37));
        let p = p.min(sum.unsigned_abs());
        let heights = quarries[0]
            .searched
            .iter()
            .map(|stage| stage.heights(sum, p))
            .filter(|heights| !heights.is_empty());
        heights.fold(0, |reached, heights| {
            assert_eq!(heights.start, reached, "D = {sum}, p = {p}");
            extended += u32::from(reached > 0);
            heights.end
        });
    }
    assert!(extended > 1000);
}

fn open() -> Vec<Territory> {
    Vec::from(Target::OPEN.map(|k| Territory::new(k, &[], None)))
}

fn take(territories: &mut [Territory], shares: &[Share]) {
    territories
        .iter_mut()
        .zip(shares)
        .for_each(|(territory, share)| territory.taken = territory.taken.with(&share.ground));
}

/// In what the territories have taken, with each patch searched once.
fn surveyed(territories: &[Territory]) -> Amount {
    territories.iter().map(|territory| Survey::new(&territory.levels).unwrap().of(&territory.taken)).sum()
}

#[test]
fn five_hunts_reach_an_even_chance_for_under_a_quarter_more_than_one() {
    let (mut territories, even) = (open(), std::f64::consts::LN_2);
    let at_once = cost_of(even, |budget| expected_in(&open(), &plan(&open(), budget, None, 1))).unwrap();
    let mut total = Amount::default();
    for seed in 0..5 {
        let shares = plan(&territories, 1.2 * at_once / 5.0, Some(seed), 1);
        total = total
            + Amount {
                cost: shares.iter().map(|share| share.cost).sum(),
                solutions: expected_in(&territories, &shares),
            };
        take(&mut territories, &shares);
    }
    assert!(total.cost < 1.25 * at_once && total.solutions > even, "{total:?} against {at_once}");
}

#[test]
fn a_hundred_strangers_lose_under_a_tenth_to_overlap_and_a_seed_repeats_one() {
    // At twice the reference's pace.
    let budget = 200.0 * 3600.0;
    let hunt = |seed| plan(&open(), budget, Some(seed), 1);
    let (mut together, mut apart) = (open(), 0.0);
    for shares in map_on_threads(&Vec::from_iter(0..100), 2, |&seed| hunt(seed)) {
        let mut alone = open();
        take(&mut alone, &shares);
        take(&mut together, &shares);
        apart += surveyed(&alone).solutions;
        assert!((shares.iter().map(|share| share.cost).sum::<f64>() / budget - 1.0).abs() < 0.03);
    }
    let lost = 1.0 - surveyed(&together).solutions / apart;
    let mut best = open();
    take(&mut best, &plan(&open(), 100.0 * budget, None, 1));
    println!("lost {lost}, {apart} against {}", surveyed(&best).solutions);
    assert!(lost < 0.1 && apart > 0.6 * surveyed(&best).solutions, "{lost}, {apart}");
    let regions = |seed| Vec::from_iter(hunt(seed).into_iter().map(|share| share.region));
    assert!(regions(1) == regions(1) && regions(1) != regions(2));
}

#[test]
fn the_least_budget_gets_a_stretch_of_many_primes_from_any_seed() {
    for seed in 0..40 {
        let share =
            plan(&open(), 1.0, Some(seed), 1).into_iter().find(|share| share.region.is_some()).unwrap();
        let primes = &share.ground.patches()[0].primes;
        assert!(primes.end - primes.start > 5000 && (0.98..=1.0).contains(&share.cost), "{share:?}");
    }
}

#[test]
fn where_little_is_searched_a_seed_costs_nothing() {
    let territory = [Territory::new(Target::new(57).unwrap(), &[], None)];
    assert_eq!(plan(&territory, 100.0, Some(1), 1)[0].ground, plan(&territory, 100.0, None, 1)[0].ground);
}

#[test]
fn the_last_moments_of_a_budget_do_not_go_to_a_k_whose_ground_is_far_worse() {
    // 33 has been searched much further than 90.
    let mut territories = [33, 90].map(|k| Territory::new(Target::new(k).unwrap(), &[], None));
    let first = plan(&territories, 1.0, None, 1);
    take(&mut territories, &first);
    for seed in 0..20 {
        let shares = plan(&territories, 0.02, Some(seed), 1);
        assert!(shares[0].region.is_none() && shares[1].region.is_some(), "{seed}: {shares:?}");
    }
}

#[test]
fn an_open_k_keeps_its_part_of_a_budget_beside_one_whose_solutions_are_cheap() {
    let territories = [114, 375].map(|k| Territory::new(Target::new(k).unwrap(), &[], None));
    for share in plan(&territories, 2e5, Some(1), 1) {
        assert!((share.cost / 1e5 - 1.0).abs() < 0.03, "{share:?}");
    }
}

#[test]
fn a_plan_among_thousands_of_holes_makes_one_stage_and_repeats_only_small_ones() {
    let holes = |share: f64| {
        let starts = (0..3000).map(|at| (1e9 * 1.004f64.powi(at)) as u64);
        Ground::from_iter(starts.map(|p| Patch::new(p..p + (p as f64 * 0.004 * share) as u64, 0..250)))
    };
    for (share, are_searched_again) in [(0.005, true), (0.5, false)] {
        let mut territory = [Territory::new(Target::new(627).unwrap(), &[], None)];
        territory[0].taken = holes(share);
        let Share { ground, region, cost, .. } = plan(&territory, 50.0 * CORE_YEAR, None, 1).remove(0);
        let in_stage = territory[0].levels.ground(&[region.unwrap()]);
        assert!((cost / (50.0 * CORE_YEAR) - 1.0).abs() < 0.03 && ground.within(&holes(share)).is_empty());
        assert!(region.unwrap().table().unwrap().to_string().len() <= cubes_common::limits::TABLE_BYTES);
        let mut survey = Survey::new(&territory[0].levels).unwrap();
        let [wanted, repeated] = [&ground, &holes(share)].map(|part| survey.of(&in_stage.within(part)).cost);
        assert!(repeated < 0.01 * wanted && (wanted > 0.99 * survey.of(&ground).cost) == are_searched_again);
    }
}

#[test]
fn what_lies_within_the_height_is_not_counted() {
    let (k, base) = (Target::new(57).unwrap(), Base::Height);
    let within = Region::new(cubes_common::Bounds { zmax: 10u128.pow(10), ..Default::default() }).unwrap();
    assert_eq!(Prospects::beyond(k, &within, &base).expected, Some(0.0));
    let region = plan(&[Territory::new(k, &[], None)], 1000.0, None, 1)[0].region.unwrap();
    let [counted, held] = [Prospects::new(k, &region), Prospects::beyond(k, &region, &Base::NONE)]
        .map(|of| of.expected.unwrap());
    assert!((0.8..0.99).contains(&(counted / held)), "{counted} of {held}");
}
