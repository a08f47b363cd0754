//! `cubes plan`. How well it predicts time is measured in `docs/performance.md`, and not here.

use crate::support::*;
use serde_json::Value;

fn plan(arguments: &str) -> Value {
    run(&format!("plan {arguments} --json")).json().remove(0)
}

#[test]
fn the_expected_solutions_are_the_integral_of_the_density() {
    let plan = plan("33 --zmax 1e8");
    let number = |field: &str| plan[field].as_f64().unwrap();
    // Over all d, the integral of 1 − c·K(zmax/d) is ln(α·zmax) less about 2.
    let expected = 0.08883 * ((0.259_921 * 1e8_f64).ln() - 2.0);
    assert!((number("expected_solutions") / expected - 1.0).abs() < 0.01, "{plan}");
    assert!((number("chance") - (1.0 - (-number("expected_solutions")).exp())).abs() < 1e-9);
    assert!(number("smooth_core_hours") > 0.0 && number("large_prime_core_hours") > 0.0);
}

#[test]
fn it_says_what_it_does_not_know() {
    assert!(run("plan 33 --zmax 1e6").ok().contains("heuristic"));
    let text = run("plan 343 --zmax 1e6").ok();
    assert!(text.contains("core-hours") && text.contains("No density") && !text.contains("chance"), "{text}");
}

#[test]
fn a_published_search_is_pointed_out() {
    let text = run("plan 114 --zmax 1e6").ok();
    assert!(text.contains("inside theirs") && text.contains("--beyond 1e19:185185185185185185"), "{text}");
    assert_eq!(plan("33 --zmax 1e6")["suggested_beyond"], Value::Null);
}

#[test]
fn a_budget_gives_a_command_that_works() {
    let plan = plan("114 --budget 100core-years");
    let hours = plan["core_hours"].as_f64().unwrap() / (100.0 * 8766.0);
    assert!((0.9..=1.001).contains(&hours) && plan["beyond"] == "1e19:185185185185185185", "{plan}");
    let cluster = Cluster::start("");
    cluster.run(plan["command"].as_str().unwrap().strip_prefix("cubes ").unwrap()).ok();
    let chance = |line: &Value| line["chance"].as_f64().unwrap();
    assert!((chance(&cluster.summary("k114")) - chance(&plan)).abs() < 1e-9 && chance(&plan) > 0.0);
}

#[test]
fn a_hunt_divides_its_budget_by_yield_and_its_commands_work() {
    let lines = run("plan --hunt 27 390 627 --budget 1core-second --beyond 3e8:3e6 --json").json();
    let number = |line: usize, field: &str| lines[line][field].as_f64().unwrap();
    assert_eq!(Vec::from_iter(lines.iter().map(|line| line["k"].as_i64())), [Some(390), Some(627), None]);
    assert!((0.8..=1.001).contains(&(number(2, "core_hours") * 3600.0)), "{lines:?}");
    assert!(number(1, "core_hours") > number(0, "core_hours"), "627 has four times the density: {lines:?}");

    let cluster = Cluster::start("");
    cluster.run(lines[1]["command"].as_str().unwrap().strip_prefix("cubes ").unwrap()).ok();
    let created = cluster.summary("hunt627");
    assert!((created["chance"].as_f64().unwrap() - number(1, "chance")).abs() < 1e-9);
    assert!(created["pmax"].is_string() && created["pmax"] == lines[1]["pmax"], "{created}");

    run("plan --hunt 343 --budget 1core-hour").fails(2, "known for a cube");
    run("plan open --budget 1core-hour").fails(2, "add --hunt");
}

#[test]
fn with_no_region_and_no_budget_it_shows_what_is_open_and_what_budgets_buy() {
    let text = run("plan 57 --beyond 1e9:1e7").ok();
    assert!(text.contains("975") && text.contains("second-hand") && text.contains("30core-years"), "{text}");
    assert!(text.contains("An even chance takes"), "{text}");
    run("plan 57 --dmax 1e6").fails(2, "needs --zmax");
}
