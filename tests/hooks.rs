//! `--on-solution` and `--on-event`: each piece of news is told once, or is said to be left.

use crate::support::*;
use nix::sys::signal::Signal;
use std::fs;

/// It has one solution.
const THIRTY: &str = "30 --zmax 3e8 --dmin 1534415 --dmax 1534415";

fn told(cluster: &Cluster) -> String {
    fs::read_to_string(cluster.state().join("told")).unwrap_or_default()
}

fn search(cluster: &Cluster, name: &str, search: &str) {
    cluster.create(name, search);
    let _worker = cluster.worker("");
    cluster.run(&format!("campaign wait {name}")).ok();
}

#[test]
fn on_solution_gets_its_values_through_the_environment() {
    let hook = r#"'echo "$CUBES_CAMPAIGN|$CUBES_K|$CUBES_X|$CUBES_Y|$CUBES_Z|$CUBES_D" >> told'"#;
    let cluster = Cluster::start(&format!("--on-solution {hook}"));
    cluster.create("$(touch hacked)", "30 --zmax 3e8 --dmax 2e6");
    cluster.worker("--exit-when-idle").finish().ok();
    cluster.wait_for_sql("NOT EXISTS (SELECT FROM news WHERE hook = 'solution')");
    assert_eq!(told(&cluster), "$(touch hacked)|30|2220422932|-2218888517|-283059965|1534415\n");
    assert!(!cluster.state().join("hacked").exists());
}

#[test]
fn the_hook_and_the_log_tell_the_story_once() {
    let hook = r#"'echo "$CUBES_EVENT|$CUBES_CAMPAIGN|$CUBES_DETAIL" >> told'"#;
    let mut cluster = Cluster::with_campaign(&format!("--lease 1s --on-event {hook}"), SMALL);
    let worker = cluster.worker("");
    cluster.ends_as(SMALL);
    wait_until("the first event", || !told(&cluster).is_empty());
    cluster.create("$(long)", ENDLESS);
    cluster.wait_for_sql("manned_at IS NOT NULL FROM pulse");
    cluster.coordinator.as_mut().unwrap().wait_for_log("$(long): ");
    assert!(
        worker.log().contains("interval=[1, ") && worker.log().contains("campaign=\"c\""),
        "{}",
        worker.log()
    );
    drop(worker);
    wait_until("the second event", || told(&cluster).lines().count() == 2);
    cluster.sql("UPDATE units SET set_aside = true, retry_at = 'infinity' WHERE worker_id IS NULL");
    wait_until("the third event", || told(&cluster).lines().count() == 3);
    cluster.wait_for_sql("NOT EXISTS (SELECT FROM news WHERE hook = 'event')");

    assert_eq!(cluster.run("coordinator stop").ok(), "the coordinator has stopped\n");
    let stopped = cluster.coordinator.take().unwrap().finish();
    for line in [
        "created: -k 57",
        "passed its audit",
        "finished: it is complete",
        "no workers left",
        "asked the coordinator to stop",
    ] {
        assert!(stopped.code == Some(0) && stopped.stderr.contains(line), "{line}: {stopped:#?}");
    }
    cluster.run("coordinator stop").fails(1, "cannot reach the coordinator");
    cluster.restart();
    let restarted = cluster.sql("SELECT now()");
    cluster.wait_for_sql(&format!("swept_at > '{restarted}'::timestamptz + '1s' FROM pulse"));
    let story = "finished|c|it is complete\nno workers left||still running: $(long)\nstalled|$(long)|only units that are set aside are left\n";
    assert_eq!(told(&cluster), story);
}

#[test]
fn a_stop_or_a_deletion_right_after_the_end_loses_no_news() {
    let hook = r#"'sleep 1; echo "$CUBES_CAMPAIGN $CUBES_K$CUBES_EVENT" >> told'"#;
    let mut cluster = Cluster::start(&format!("--on-solution {hook} --on-event {hook}"));
    for name in ["asked", "signalled", "deleted"] {
        search(&cluster, name, THIRTY);
        if name == "deleted" {
            cluster.run("campaign delete deleted").ok();
        }
        let stopped = if name == "signalled" { cluster.stop() } else { cluster.run("coordinator stop") };
        let mut lines = Vec::from_iter(told(&cluster).lines().map(String::from));
        lines.sort();
        assert_eq!(lines, [format!("{name} 30"), format!("{name} finished")]);
        assert!(!stopped.stderr.contains("left for"), "{stopped:?}");
        fs::remove_file(cluster.state().join("told")).unwrap();
        cluster.restart();
    }
}

#[test]
fn a_stop_ends_all_of_a_hook_that_hangs_and_says_what_is_left_for_the_next_start() {
    let hangs = r#"'sh -c "echo \$\$ > id; [ -e mended ] || exec sleep 170" | cat; echo $CUBES_K >> told'"#;
    let mut cluster = Cluster::start(&format!("--on-solution {hangs} --on-event false"));
    search(&cluster, "c", THIRTY);
    let stop = cluster.run("coordinator stop");
    let log = cluster.coordinator.take().unwrap().finish().stderr;
    for left in [
        "left for --on-solution at the next start: c found 30 = 2220422932³ + (−2218888517)³ + (−283059965)³",
        "left for --on-event at the next start: c finished",
    ] {
        assert!(stop.code == Some(0) && stop.stderr.contains(left) && log.contains(left), "{stop:?} {log}");
    }
    let id = fs::read_to_string(cluster.state().join("id")).unwrap();
    assert!(!is_running(id.trim()) && told(&cluster).is_empty());

    fs::write(cluster.state().join("mended"), "").unwrap();
    cluster.restart();
    cluster.coordinator.take().unwrap().end_by(Signal::SIGTERM).ok();
    assert_eq!(told(&cluster), "30\n");
}

#[test]
fn a_hook_of_over_a_minute_is_told_once_and_lets_the_next_news_pass() {
    let hook = r#"'{ [ $CUBES_CAMPAIGN = quick ] || until [ -e told ]; do sleep 1; done; echo $CUBES_CAMPAIGN; } | cat >> late; : > told'"#;
    let cluster = Cluster::start(&format!("--on-solution {hook}"));
    search(&cluster, "slow", THIRTY);
    wait_until("the slow hook", || cluster.state().join("late").exists());
    search(&cluster, "quick", THIRTY);
    cluster.wait_for_sql("NOT EXISTS (SELECT FROM news WHERE hook = 'solution')");
    assert_eq!(fs::read_to_string(cluster.state().join("late")).unwrap(), "quick\nslow\n");
    assert!(!cluster.coordinator.as_ref().unwrap().log().contains("failed"));
}

#[test]
fn news_that_is_given_up_is_in_the_log() {
    let mut cluster = Cluster::start("--on-solution 'echo >> told; exit 3'");
    search(&cluster, "c", THIRTY);
    for failures in 1..5 {
        cluster.wait_for_sql(&format!("failures = {failures} FROM news WHERE hook = 'solution'"));
        cluster.sql("UPDATE news SET due_at = now()");
    }
    let line = cluster.coordinator.as_mut().unwrap().wait_for_log("exit status: 3, and it is given up: ");
    assert_eq!((&line[..12], told(&cluster).len()), ("c found 30 =", 5));
}
