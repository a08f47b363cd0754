//! The signals that terminals and schedulers send.

use crate::support::*;
use nix::sys::signal::Signal::{self, *};

const STOPPING: [Signal; 5] = [SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU, SIGALRM];
/// It finds its first solution at once, and takes minutes.
const FRUITFUL: &str = "57 --zmax 1e14 --dmax 1e6";

/// With SIGHUP ignored or not, however the tests themselves were started.
fn start(cluster: &Cluster, hangup: &str, arguments: &str) -> Process {
    let mut command = isolated("env");
    command.args([&format!("--{hangup}-signal=HUP"), CUBES]).args(arguments.split(' '));
    Process::start(command.env("CUBES_STATE", cluster.state()).current_dir(cluster.state()))
}

#[test]
fn a_search_saves_at_each_of_them() {
    let home = Cluster::stopped("");
    for signal in STOPPING {
        let search = start(&home, "default", &format!("search {FRUITFUL} --threads 1 --checkpoint {signal}"));
        wait_until("a solution", || search.stdout().contains("57 = "));
        search.end_by(signal).fails(1, "the same command resumes the search");
        assert!(
            !std::fs::read_to_string(home.state().join(signal.as_str())).unwrap().contains(r#""cursor":"1""#)
        );
    }
}

#[test]
fn a_worker_checkpoints_at_each_of_them() {
    // No checkpoint is due for an hour, so any progress comes from the last one.
    let cluster = Cluster::start("--lease 4h --checkpoint-every 2h --unit-time 10h");
    for signal in STOPPING {
        cluster.create(signal.as_str(), FRUITFUL);
        let mut worker = start(&cluster, "default", &format!("worker --threads 1 --campaign {signal}"));
        worker.wait_for_log("57 = ");
        worker.end_by(signal).ok();
    }
    assert_eq!(
        cluster.sql("SELECT count(*) FROM progress.campaigns WHERE workers = 0 AND share_done > 0"),
        "5"
    );
}

#[test]
fn under_nohup_a_hangup_changes_nothing() {
    let cluster = Cluster::with_campaign("", MEDIUM);
    let mut search = start(&cluster, "ignore", &format!("search {MEDIUM} --threads 1 --json"));
    wait_until("a solution", || search.stdout().contains("solution"));
    search.signal(SIGHUP);
    let mut worker = start(&cluster, "ignore", "worker --threads 1 --exit-when-idle");
    worker.wait_for_log("the self-test passed");
    assert!(worker.end_by(SIGHUP).stderr.contains("there is no work"));
    assert_eq!(Outcome::of(&search.finish().json()), Outcome::expected(MEDIUM));
}

#[test]
fn a_command_that_is_still_timing_the_machine_says_that_it_stops_and_gives_up_its_files() {
    let home = Cluster::stopped("");
    for (line, signal) in [
        ("hunt open --budget 10core-years --threads 1 --checkpoint file", SIGINT),
        ("map reserve file open --budget 10core-years --threads 1 --as us", SIGTERM),
    ] {
        let command = start(&home, "default", line);
        wait_until("an owner", || {
            home.state().join("file.owner").exists()
                && line.starts_with("hunt") == home.state().join("file").exists()
        });
        command.end_by(signal).fails(1, "interrupted");
        assert!(!home.state().join("file.owner").exists(), "{line}");
        _ = std::fs::remove_file(home.state().join("file"));
    }
}

#[test]
fn a_search_that_is_still_reading_its_file_does_the_same() {
    let home = Cluster::stopped("");
    let (line, file) = (format!("search {ENDLESS} --threads 1 --checkpoint file"), home.state().join("file"));
    let first = start(&home, "default", &line);
    wait_until("the file", || file.exists());
    first.end_by(SIGINT).fails(1, "interrupted");

    let slow_to_read = " ".repeat(30 << 20) + &std::fs::read_to_string(&file).unwrap();
    std::fs::write(&file, slow_to_read).unwrap();
    let second = start(&home, "default", &line);
    wait_until("an owner", || home.state().join("file.owner").exists());
    second.end_by(SIGINT).fails(1, "interrupted");
    assert!(!home.state().join("file.owner").exists());
}

#[test]
fn the_first_process_of_a_container_heeds_sigterm() {
    let Some(hosts) = host::Hosts::with_root("the test of process 1") else { return };
    for line in ["hunt open --budget 10core-years --threads 1", "bench --campaigns"] {
        let container = Process::start(&mut hosts.under("unshare --pid --fork --kill-child", &cubes(line)));
        let id = wait_for("a handler", || {
            let (id, _) = container.descendants().pop()?;
            let status = std::fs::read_to_string(format!("/proc/{id}/status")).ok()?;
            let caught = u64::from_str_radix(status.split_once("SigCgt:\t")?.1.lines().next()?, 16).ok()?;
            (caught >> (SIGTERM as u32 - 1) & 1 == 1).then_some(id)
        });
        nix::sys::signal::kill(nix::unistd::Pid::from_raw(id), SIGTERM).unwrap();
        assert_eq!(container.finish().code, Some(1), "{line}");
    }
}
