//! `cubes run`.

use crate::support::*;
use nix::sys::signal::Signal;

#[test]
fn a_run_finds_all_18_solutions_for_57_with_the_tally_of_a_search() {
    let home = Cluster::stopped("");
    let output = home.run(&format!("run {LONG} --json"));
    assert!(output.stderr.contains("passed its audit"), "{output:#?}");
    let lines = output.json();
    assert_eq!(lines.last().unwrap()["simd"], cubes_kernel::InstructionSet::detect().name());
    let outcome = Outcome::of(&lines);
    assert_eq!((outcome.solutions.len(), &outcome), (18, &Outcome::expected(LONG)));
    assert_eq!(home.state().join("runs").read_dir().unwrap().count(), 0);
}

#[test]
fn a_run_that_fails_its_audit_keeps_its_ledger() {
    let home = Cluster::stopped("");
    Output::of(home.command(&format!("run {SMALL}")).env("CUBES_FAULT", "miscount"))
        .fails(1, "failed its audit");
    assert_eq!(home.state().join("runs").read_dir().unwrap().count(), 1);
}

#[test]
fn a_run_resumes_after_ctrl_c_and_after_kill_9() {
    let home = Cluster::stopped("");
    let line = format!("run {LONG} --workers 2 --threads 1 --json --state {}", home.state().display());
    for signal in [Signal::SIGINT, Signal::SIGKILL] {
        let mut running = Process::start(&mut home.command(&line));
        running.wait_for_log("dashboard at");
        home.wait_for_sql("EXISTS (SELECT FROM units WHERE cursor_at > start_at AND leased_at > pg_postmaster_start_time())");
        home.run(&line).fails(1, "another cubes is using the state folder");
        assert_ne!(running.end_by(signal).code, Some(0));
    }
    assert_eq!(Outcome::of(&home.run(&line).json()), Outcome::expected(LONG));
}

#[test]
fn regions_with_little_or_nothing_in_them_complete() {
    let cluster = Cluster::start("");
    let url = cluster.url("cubes", "postgres");
    for search in [
        "3 --zmax 0",
        "3 --zmax 5",
        "2 --zmax 1e6 --pmax 1",
        "33 --zmax 99 --pmin 1e6",
        "57 --zmax 1e5 --beyond 1e6:1e6",
        "-1 --zmax 1e5",
    ] {
        let lines = cluster.run(&format!("run {search} --json --database-url {url}")).json();
        assert_eq!(Outcome::of(&lines), Outcome::expected(search), "{search}");
    }
}

#[test]
fn without_postgres_the_error_says_what_to_do() {
    let failed = Cluster::stopped("").run("run 30 --zmax 9 --postgres-bin /nonexistent");
    ["Without root", "conda", "--postgres-bin", "--database-url", "`cubes search` needs no database"]
        .into_iter()
        .fold(failed, |failed, advice| failed.fails(1, advice));
}
