//! `cubes hunt`, and a hunt's region as a campaign.

use crate::support::*;
use nix::sys::signal::Signal;
use serde_json::Value;
use std::collections::BTreeSet;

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
            "hunt 57 27 90 --budget {budget}core-seconds --json --checkpoint {}/file",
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
        assert_eq!(after["complete"], true);
        for region in regions(after) {
            let search = Outcome::expected(&format!("{} {region}", after["k"]));
            assert!(search.solutions.is_subset(&found), "{region}");
        }
    }
    run(&hunt(1).replace("90", "91")).fails(2, "from another search, `cubes hunt 57 90`");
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
        claim.contains("d ≤ 1,000, and those with both |z| ≤ 10^6") && claim.contains("table wants"),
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
