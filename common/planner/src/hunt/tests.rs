use super::*;
use crate::{Densities, best_complete, expected_solutions};
use cubes_common::{Beyond, Target};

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
