//! Real workers, while the network, the coordinator and Postgres fail around them.

use crate::support::relay::{Fate, Orders, Relay};
use crate::support::*;
use cubes_proto::Role;
use nix::sys::signal::Signal;
use std::fs;

/// An address on loopback that refuses connections for as long as the socket is held.
fn dead_address() -> (tokio::net::TcpSocket, String) {
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    (socket, address)
}

#[test]
fn a_dead_address_is_passed_over_and_an_error_names_each() {
    let cluster = Cluster::with_campaign("", SMALL);
    let [(_first, first), (_second, second)] = [dead_address(), dead_address()];
    let all_dead = cluster.changed_access(|access| access.addresses = vec![first.clone(), second.clone()]);
    cluster.worker_by(&all_dead, "--patience 1s").finish().fails(1, &first).fails(1, &second);

    let _worker = cluster.worker_by(&cluster.changed_access(|access| access.addresses.insert(0, first)), "");
    cluster.ends_as(SMALL);
}

#[test]
fn proxy_variables_are_ignored() {
    let (cluster, (_socket, proxy)) = (Cluster::with_campaign("", SMALL), dead_address());
    let variables = ["http_proxy", "https_proxy", "HTTPS_PROXY", "all_proxy", "grpc_proxy"];
    let mut worker = cluster.command("worker --exit-when-idle");
    Output::of(worker.envs(variables.map(|name| (name, format!("http://{proxy}"))))).ok();
    cluster.ends_as(SMALL);
}

/// One long unit. Its solution for 30 comes well after its start.
const WITH_A_LATE_SOLUTION: &str = "30 --zmax 1e10 --dmax 1e9 --pmin 2e5 --pmax 4e5";

/// Starts a worker whose messages are all dropped once it has its first unit.
fn cut_off_worker(cluster: &Cluster, relay: &Relay) -> Process {
    *relay.orders.lock().unwrap() =
        Orders { next: vec![Fate::Deliver], standing: Some(Fate::Drop), ..Orders::default() };
    let mut command = cluster.command("worker --threads 1");
    let mut worker =
        Process::start(command.env("CUBES_ACCESS", &relay.access).env("RUST_LOG", "warn,cubes=debug"));
    worker.wait_for_log("leased a unit");
    worker
}

#[test]
fn a_worker_whose_traffic_vanishes_computes_on_and_reconnects() {
    let cluster =
        Cluster::with_campaign("--lease 12s --unit-time 1h --checkpoint-every 6s", WITH_A_LATE_SOLUTION);
    let relay = Relay::start(&[&cluster]);
    let mut worker = cut_off_worker(&cluster, &relay);
    worker.wait_for_log("30 = 2220422932³");
    worker.wait_for_log("no answer in time");
    assert_eq!(cluster.summary("c")["solutions"], 0);
    relay.orders.lock().unwrap().standing = None;
    cluster.ends_as(WITH_A_LATE_SOLUTION);
}

#[test]
fn a_solution_found_while_the_coordinator_is_down_outlives_its_worker() {
    let mut cluster =
        Cluster::with_campaign("--lease 12s --unit-time 1h --checkpoint-every 6s", WITH_A_LATE_SOLUTION);
    let relay = Relay::start(&[&cluster]);
    let mut worker = cut_off_worker(&cluster, &relay);
    cluster.coordinator = None;
    worker.wait_for_log("30 = 2220422932³ + (−2218888517)³ + (−283059965)³");
    worker.end_by(Signal::SIGKILL);

    cluster.restart();
    assert_eq!(cluster.summary("c")["solutions"], 0);
    cluster.expire_leases();
    cluster.finish(WITH_A_LATE_SOLUTION);
}

#[test]
fn a_connection_that_never_answers_is_given_up() {
    let cluster = Cluster::with_campaign("", SMALL);
    let silent = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let access =
        cluster.changed_access(|access| access.addresses.insert(0, silent.local_addr().unwrap().to_string()));
    let _worker = cluster.worker_by(&access, "");
    cluster.ends_as(SMALL);
}

#[test]
fn an_incompatible_worker_gets_one_final_error() {
    let cluster = Cluster::with_campaign("", SMALL);
    let relay = Relay::start(&[&cluster]);
    relay.orders.lock().unwrap().protocol = Some(99);
    let failed = cluster.worker_by(&relay.access, "--requeue").finish().fails(1, "protocol version 99");
    assert_eq!((failed.stderr.matches("error").count(), relay.orders.lock().unwrap().leases_asked), (1, 1));
}

#[test]
fn an_access_file_gets_a_moment_to_appear_and_then_the_cause_is_named() {
    let cluster = Cluster::with_campaign("", SMALL);
    let whole = fs::read_to_string(Role::Worker.file_in(cluster.state())).unwrap();
    let cases = [
        (None, "does not exist"),
        (Some(String::new()), "it is empty"),
        (Some(whole[..whole.len() - 9].to_owned()), "half written"),
        (Some(whole.replace("version = 1", "version = 2")), "upgrade cubes"),
    ];
    let workers = cases.map(|(contents, cause)| {
        let path = cluster.state().join(format!("{}.toml", fastrand::u64(..)));
        contents.into_iter().for_each(|contents| fs::write(&path, contents).unwrap());
        (cluster.worker_by(&path, ""), cause)
    });
    for (worker, cause) in workers {
        let token = cluster.access(Role::Worker).token.0;
        assert!(!worker.finish().fails(1, cause).stderr.contains(&token[..20]));
    }

    let late = cluster.state().join("late.toml");
    fs::write(&late, &whole[..100]).unwrap();
    let _worker = cluster.worker_by(&late, "");
    std::thread::sleep(std::time::Duration::from_millis(300));
    fs::write(&late, &whole).unwrap();
    cluster.ends_as(SMALL);
}

#[test]
fn a_worker_keeps_its_lease_through_crashes_of_the_coordinator_and_of_postgres() {
    let mut cluster = Cluster::with_campaign("--unit-time 1h", ENDLESS);
    let _worker = cluster.worker("");
    let lease_moves_on = |cluster: &Cluster| {
        let moved =
            "SELECT lease FROM units WHERE cursor_at > start_at AND renewed_at > pg_postmaster_start_time()";
        wait_for("a checkpoint", || {
            cluster.session("cubes").ok()?.query(moved).ok().filter(|lease| !lease.is_empty())
        })
    };
    let lease = lease_moves_on(&cluster);
    cluster.restart();
    assert_eq!(lease_moves_on(&cluster), lease);
    assert!(cluster.crash_postgres());
    cluster.coordinator.as_mut().unwrap().wait_for_log("Postgres stopped");
    assert_eq!(lease_moves_on(&cluster), lease);
}

#[test]
fn an_acknowledged_write_survives_a_crash_even_where_the_server_would_not_wait_for_the_disk() {
    let mut cluster = Cluster::with_campaign("", SMALL);
    cluster.sql("ALTER SYSTEM SET synchronous_commit = off");
    cluster.sql("ALTER SYSTEM SET wal_writer_delay = '10s'");
    cluster.restart();
    Puppet::new(&cluster, "finder").work();
    let stored = "SELECT count(*) > 0 FROM solutions";
    assert!(cluster.crash_postgres());
    cluster.restart();
    assert_eq!(cluster.sql(stored), "t");
}

#[test]
fn a_worker_that_wakes_with_an_expired_lease_carries_on() {
    let cluster = Cluster::with_campaign("--lease 20s --unit-time 1h", MEDIUM);
    let mut sleeper = cluster.worker("");
    cluster.wait_for_sql("EXISTS (SELECT FROM progress.leases)");
    sleeper.signal(Signal::SIGSTOP);
    cluster.expire_leases();
    Puppet::new(&cluster, "heir").work();
    sleeper.signal(Signal::SIGCONT);
    cluster.ends_as(MEDIUM);
}

#[test]
fn two_ways_of_splitting_give_one_tally() {
    let search = "375 --zmax 1e9 --dmax 5e7";
    let [fine, coarse] = ["--unit-time 10ms", "--unit-time 1h --checkpoint-every 30s"].map(|flags| {
        let cluster = Cluster::with_campaign(flags, search);
        cluster.finish(search);
        cluster.summary("c")["intervals"].as_u64().unwrap()
    });
    assert!(fine > 2 * coarse, "{fine} and {coarse} intervals");
}
