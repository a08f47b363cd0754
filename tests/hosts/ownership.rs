//! One owner for a state folder or a checkpoint file, among hosts that share a disk and nothing else.

use crate::support::host::Hosts;
use crate::support::*;
use cubes_proto::Role;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use std::collections::BTreeSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

fn start(command: &mut std::process::Command) -> Process {
    let mut coordinator = Process::start(command);
    coordinator.wait_for_log("dashboard at");
    coordinator
}

fn named(host: &Process, name: &str) -> Vec<i32> {
    host.descendants().into_iter().filter(|process| process.1 == name).map(|process| process.0).collect()
}

fn signal_all(ids: &[i32], signal: Signal) {
    ids.iter().for_each(|&id| _ = kill(Pid::from_raw(id), signal));
}

#[test]
fn a_second_coordinator_is_told_which_host_has_the_folder_and_takes_over_once_that_host_dies() {
    let Some(hosts) = Hosts::with_root("the test of two hosts") else { return };
    let cluster = Cluster::stopped("--unit-time 30ms");
    let first = start(&mut hosts.on("login1.example", &cluster.coordinator_command()));
    cluster.create("c", SMALL);
    Puppet::new(&cluster, "early").work();
    let (access, mut second) =
        (cluster.access(Role::Worker), hosts.on("login2", &cluster.coordinator_command()));
    for flock in ["local", "absent"] {
        Output::of(second.env("PRETEND_FLOCK", flock)).fails(1, "on login1.example has it");
    }
    assert_eq!(cluster.access(Role::Worker), access);

    drop(first);
    let second = start(&mut second);
    assert!(second.log().contains("on login1.example has the state folder, and is silent"));
    assert_eq!(cluster.summary("c")["intervals"], 1);
    cluster.finish(SMALL);
}

#[test]
fn of_many_that_start_at_once_one_gets_the_folder() {
    let Some(hosts) = Hosts::with_root("the race for a state folder") else { return };
    let cluster = Cluster::stopped("");
    let start =
        |number| Process::start(&mut hosts.on(&format!("login{number}"), &cluster.coordinator_command()));
    let mut rivals = Vec::from_iter((0..6).map(start));
    let count = |rivals: &[Process], text| rivals.iter().filter(|rival| rival.log().contains(text)).count();
    wait_until("each to win or lose", || count(&rivals, "has it") + count(&rivals, "dashboard at") == 6);
    rivals.retain(|rival| rival.log().contains("dashboard at"));
    assert_eq!(rivals.len(), 1);
    cluster.create("c", SMALL);
}

/// The files and folders at and below each path.
fn inodes(paths: Vec<PathBuf>, descend: bool) -> BTreeSet<(u64, u64)> {
    let below = |path: &PathBuf| inodes(entries(path), true);
    let own = paths.iter().filter_map(|path| fs::metadata(path).ok()).map(|file| (file.dev(), file.ino()));
    own.chain(paths.iter().filter(|_| descend).flat_map(below)).collect()
}

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()).collect()
}

/// Picks some of a server's processes, the first of which is the postmaster.
type Choice = fn(&[i32]) -> &[i32];

/// Freezes a coordinator and the chosen part of its Postgres.
fn a_frozen_owner_is_replaced(hosts: &Hosts, chosen: Choice) {
    let cluster = Cluster::stopped("--unit-time 30ms");
    let old = start(&mut hosts.on("old", &cluster.coordinator_command()));
    cluster.create("c", SMALL);
    Puppet::new(&cluster, "early").work();
    let mut old_session = cluster.session("cubes").unwrap();
    fs::copy(cluster.state().join("operator.toml"), cluster.state().join("old.toml")).unwrap();
    let postgres = named(&old, "postgres");
    let frozen = [&named(&old, "cubes"), chosen(&postgres)].concat();
    signal_all(&frozen, Signal::SIGSTOP);

    let _new = start(&mut hosts.on("new", &cluster.coordinator_command()));
    let held = |id| [entries(format!("/proc/{id}/fd")), vec![format!("/proc/{id}/cwd").into()]].concat();
    let held = inodes(postgres.iter().flat_map(held).collect(), false);
    assert!(held.len() > 10 && held.is_disjoint(&inodes(vec![cluster.state().join("postgres")], true)));

    // The old server does its worst, for as long as it lasts.
    let late = Process::start(&mut cluster.command("campaign create late -k 3 --zmax 9 --access old.toml"));
    signal_all(chosen(&postgres), Signal::SIGCONT);
    _ = old_session.query("CREATE TABLE stray AS SELECT generate_series(1, 10000); CHECKPOINT");
    signal_all(&frozen, Signal::SIGCONT);
    old.finish().fails(1, "on new took over");
    assert_ne!(late.finish().code, Some(0), "what the old coordinator stored must not be acknowledged");

    assert_eq!(cluster.sql("SELECT to_regclass('stray') IS NULL, count(*) FROM campaigns"), "t|1");
    assert_eq!(cluster.summary("c")["intervals"], 1);
    cluster.finish(SMALL);
}

#[test]
fn an_owner_that_was_frozen_wholly_or_in_part_and_replaced_never_writes_again() {
    let Some(hosts) = &Hosts::with_root("the test of a frozen owner") else { return };
    let choices: [Choice; 3] = [|_| &[], |all| &all[..1], |all| all];
    std::thread::scope(|scope| {
        for chosen in choices {
            scope.spawn(move || a_frozen_owner_is_replaced(hosts, chosen));
        }
    });
}

#[test]
fn on_its_own_host_a_frozen_owner_is_kept_and_a_killed_one_is_replaced_with_no_wait() {
    let mut cluster = Cluster::with_campaign("", SMALL);
    let id = cluster.coordinator.as_ref().unwrap().id();
    cluster.coordinator.as_mut().unwrap().signal(Signal::SIGSTOP);
    Output::of(&mut cluster.coordinator_command()).fails(1, &format!("process {id} on "));
    cluster.restart();
    let log = cluster.stop().stderr;
    assert!(!log.contains("silent") && !log.contains("WARN"), "{log}");
    assert!(!cluster.state().join("owner").exists() && !cluster.state().join("postgres/started-by").exists());
}

#[test]
fn a_version_that_knows_only_locks_keeps_this_one_out_and_is_kept_out() {
    let mut cluster = Cluster::stopped("");
    let lock = fs::File::create(cluster.state().join("lock")).unwrap();
    lock.lock().unwrap();
    Output::of(&mut cluster.coordinator_command()).fails(1, "an older version has locked it");
    lock.unlock().unwrap();
    cluster.restart();
    assert!(lock.try_lock().is_err());
}

#[test]
fn a_checkpoint_file_has_one_search_and_a_replaced_one_cannot_put_it_back() {
    let Some(hosts) = Hosts::with_root("the test of two searches") else { return };
    let (folder, search) = (tempfile::tempdir().unwrap(), MEDIUM);
    let file = folder.path().join("progress.json");
    let command = cubes(&format!("search {search} --threads 1 --json --checkpoint {}", file.display()));
    let slow = Process::start(&mut hosts.on("slow", &command));
    wait_until("the first search", || file.exists());
    let frozen = named(&slow, "cubes");
    signal_all(&frozen, Signal::SIGSTOP);
    assert_eq!(Outcome::of(&Output::of(&mut hosts.on("fast", &command)).json()), Outcome::expected(search));
    let finished = fs::read(&file).unwrap();
    signal_all(&frozen, Signal::SIGCONT);
    slow.finish().fails(1, "took over");
    assert_eq!((fs::read(&file).unwrap(), entries(&folder)), (finished, vec![file.clone()]));

    fs::remove_file(&file).unwrap();
    let endless =
        |path: &Path| cubes(&format!("search {ENDLESS} --threads 1 --checkpoint {}", path.display()));
    let _first = Process::start(&mut hosts.on("first", &endless(&file)));
    wait_until("the endless search", || file.exists());
    let link = folder.path().join("link.json");
    std::os::unix::fs::symlink(&file, &link).unwrap();
    for path in [file, link] {
        Output::of(&mut endless(&path)).fails(1, "on first has it");
    }
}
