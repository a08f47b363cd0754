//! `cubes hunt`, and a hunt's region as a campaign.

use crate::support::*;
use nix::sys::signal::Signal;
use serde_json::{Value, json};
use std::collections::{BTreeMap, BTreeSet};

fn of_type<'a>(lines: &'a [Value], kind: &str) -> Vec<&'a Value> {
    lines.iter().filter(|line| line["type"] == kind).collect()
}

fn regions(summary: &Value) -> Vec<&str> {
    summary["regions"].as_array().unwrap().iter().map(|region| region.as_str().unwrap()).collect()
}

#[test]
fn a_hunt_finds_all_that_its_regions_hold_and_a_larger_budget_searches_only_new_ground() {
    let folder = tempfile::tempdir().unwrap();
    let hunt = |budget: u32| {
        format!(
            "hunt 57 27 90 --beyond none --budget {budget}core-seconds --json --checkpoint {}/file",
            folder.path().display()
        )
    };
    let first = run(&hunt(1)).json();
    let second = run(&hunt(4)).json();
    let interrupted = Process::start(&mut cubes(&hunt(100_000)));
    wait_until("the solutions so far", || interrupted.stdout().contains("solution"));
    interrupted.end_by(Signal::SIGINT).fails(1, "the same command resumes the hunt");

    let found = BTreeSet::from_iter(of_type(&second, "solution").into_iter().map(Value::to_string));
    assert_eq!(found.len(), of_type(&second, "solution").len(), "a solution came twice");
    assert!(of_type(&first, "solution").iter().all(|solution| found.contains(&solution.to_string())));
    let summaries = [&first, &second].map(|lines| of_type(lines, "summary"));
    assert_eq!(Vec::from_iter(summaries[1].iter().map(|summary| &summary["k"])), [57, 90]);
    let expected = |at: usize| {
        summaries[at].iter().map(|summary| summary["expected_solutions"].as_f64().unwrap()).sum::<f64>()
    };
    assert!(expected(1) > expected(0), "{summaries:?}");
    for after in &summaries[1] {
        assert_eq!(after["complete"], !regions(after).is_empty());
        for region in regions(after) {
            let search = Outcome::expected(&format!("{} {region}", after["k"]));
            assert!(search.solutions.is_subset(&found), "{region}");
        }
    }
    for (ours, other) in [("57 27 90", "91"), ("none", "5:5")] {
        run(&hunt(1).replace(ours, other)).fails(2, "from another search, `cubes hunt 57 90 --beyond 0:0`");
    }
}

#[test]
fn a_checkpoint_takes_its_k_in_any_order_and_gains_and_loses_one() {
    let folder = tempfile::tempdir().unwrap();
    let hunt = |ks: &str, budget: u32| {
        let file = folder.path().join("file");
        let lines = run(&format!(
            "hunt {ks} --beyond none --budget {budget}core-seconds --json --checkpoint {}",
            file.display()
        ))
        .json();
        let count = |summary: &&Value| (summary["k"].as_i64().unwrap(), regions(summary).len());
        BTreeMap::from_iter(of_type(&lines, "summary").iter().map(count))
    };
    let first = hunt("57 90", 1);
    assert_eq!(hunt("90 57", 1), first);
    let changed = hunt("91 57", 3);
    assert!(changed[&91] > 0 && !changed.contains_key(&90), "{changed:?}");
    assert_eq!(hunt("90 91", 1), BTreeMap::from([(90, first[&90]), (91, changed[&91])]));
}

#[test]
fn a_hunt_prints_nothing_that_a_published_search_covers() {
    let lines = run("hunt 3 57 90 --budget 2core-seconds --json").json();
    assert!(
        of_type(&lines, "solution").iter().all(|found| found["x"]
            .as_str()
            .unwrap()
            .trim_start_matches('-')
            .len()
            > 15)
    );
    let said = Vec::from_iter(
        of_type(&lines, "summary").iter().map(|of_k| json!([of_k["beyond"], of_k["searched_further"]])),
    );
    let [booker, huisman] = [json!(["1e16:2599210498948732", true]), json!(["|x|<=1e15", false])];
    assert_eq!(said, [booker, huisman.clone(), huisman]);
    // The family (1 + 6t³, 1 − 6t³, −6t²) of 2 has d = 2, and passes the height at t = 55,033.
    let sizes = Vec::from_iter(
        of_type(&run("hunt 2 --budget 1core-second --json").json(), "solution")
            .iter()
            .map(|found| found["x"].as_str().unwrap().trim_start_matches('-').parse::<u128>().unwrap()),
    );
    assert_eq!(sizes.iter().min(), Some(&(1 + 6 * 55_033u128.pow(3))));
    let mixed = run("hunt 114 375 --budget 1core-second").ok();
    assert!(mixed.contains("illion for the open k") && mixed.contains(" for the other k"), "{mixed}");
}

#[test]
fn small_hunts_go_to_different_ground_unless_they_have_one_seed() {
    let starts = |flags: &str| {
        let lines = run(&format!("hunt open --budget 1core-second --json {flags}")).json();
        let first = lines
            .iter()
            .find_map(|summary| Some(regions(summary).first()?.split(" --pmax").next()?.to_owned()));
        first.unwrap()
    };
    assert_eq!(starts("--seed 7"), starts("--seed 7"));
    assert_ne!(starts(""), starts(""));
}

/// It was written by a hunt with a smaller budget.
#[test]
fn a_stored_hunt_goes_on_in_the_regions_that_it_chose() {
    let (folder, stored) = (tempfile::tempdir().unwrap(), include_str!("stored/checkpoint-3.json"));
    std::fs::write(folder.path().join("file"), stored).unwrap();
    let lines = run(&format!(
        "hunt 57 90 --budget 2core-seconds --json --checkpoint {}/file",
        folder.path().display()
    ))
    .json();
    let stages = serde_json::from_str::<Value>(stored).unwrap()["state"]["stages"].take();
    for (stage, summary) in stages.as_array().unwrap().iter().zip(of_type(&lines, "summary")) {
        let table = stage["search"]["beyond"].as_str().unwrap().split_once("table=").unwrap().1;
        assert!(regions(summary)[0].ends_with(table), "{summary}");
        assert!(
            summary["solutions"].as_u64().unwrap() as usize >= stage["solutions"].as_array().unwrap().len()
        );
    }
    assert!(of_type(&lines, "solution").len() > 20);
}

#[test]
fn an_open_k_is_hunted_beyond_its_published_search() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("file");
    let lines = run(&format!("hunt 114 --budget 1core-second --json --checkpoint {}", file.display())).json();
    assert!((0.0..1e-5).contains(&lines[0]["chance"].as_f64().unwrap()), "{lines:?}");
    let stored = std::fs::read_to_string(&file).unwrap();
    assert!(stored.contains(r#""beyond":"10000000000000000000:185185185185185185 dmin="#), "{stored}");
    run("hunt 8 27 --budget 1core-second").fails(2, "known for a cube");
}

#[test]
fn a_hunts_region_is_audited_and_certified_like_any_other() {
    let summary =
        run("hunt 57 --budget 1core-second --beyond 1e5:1e3 --beyond 1e6:10 --json").json().pop().unwrap();
    let (cluster, search) = (Cluster::start(""), format!("57 {}", regions(&summary)[0]));
    cluster.run(&format!("campaign create stage -k {search}")).ok();
    let _worker = cluster.worker("");
    cluster.campaign_ends_as("stage", &search);

    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("certificate.json");
    cluster.run(&format!("campaign audit stage --time 1s --certificate {}", file.display())).ok();
    let claim = run(&format!("verify {} --time 100ms", file.display())).ok();
    assert!(
        claim.contains("d ≤ 1,000, and those with both |z| ≤ 10^6")
            && claim.contains("the level of a solution is"),
        "{claim}"
    );
    // With one more ratio in its table, it would claim ground that was never searched.
    let text = std::fs::read_to_string(&file).unwrap();
    std::fs::write(&file, text.replace(":0-", ":0-1")).unwrap();
    run(&format!("verify {}", file.display())).fails(1, "second search");
}

#[test]
fn a_search_takes_several_k_and_resumes_them_all() {
    let folder = tempfile::tempdir().unwrap();
    let line =
        format!("search 28..31 -6 --zmax 1e6 --dmin 3 --json --checkpoint {}/file", folder.path().display());
    for _ in ["at first", "from the file"] {
        let lines = run(&line).json();
        let by_k = Vec::from_iter(lines.split_inclusive(|line| line["type"] == "summary").map(Outcome::of));
        assert_eq!(by_k, [28, 29, 30, -6].map(|k| Outcome::expected(&format!("{k} --zmax 1e6 --dmin 3"))));
    }
}

#[test]
fn a_k_that_got_no_work_is_named_and_a_hunt_that_searched_nothing_fails() {
    // 33 has been searched much further than 90.
    let hunt = "hunt 33 90 --budget 1core-second";
    let text = run(hunt).ok();
    assert!(text.contains("# k = 33 got no work") && !text.contains("33, complete"), "{text}");
    let lines = run(&format!("{hunt} --json")).json();
    assert_eq!(
        Vec::from_iter(of_type(&lines, "summary").iter().map(|of_k| &of_k["complete"])),
        [false, true]
    );
    run("hunt 57 --budget 1core-second --beyond 3e28:9223372036854775807").fails(2, "reaches no ground");
    run("hunt 1..200 --time-limit 10ms").fails(1, "the time limit came first");
}
