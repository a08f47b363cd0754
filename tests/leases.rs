//! Leases, one call at a time: fencing, repeats and expiry.

use crate::support::*;
use cubes_proto::v1::{self, report_response::Verdict};
use nix::sys::signal::Signal;
use std::time::Duration;
use tonic::Code;

const QUICK_SWEEP: &str = "--lease 20s";

#[test]
fn a_late_holder_reopens_nothing_and_counts_nothing_twice() {
    let cluster = Cluster::with_campaign(QUICK_SWEEP, MEDIUM);
    let (mut late, mut heir) = (Puppet::new(&cluster, "late"), Puppet::new(&cluster, "heir"));
    let unit = late.lease();
    let (half, whole) = (late.search(&unit, 0.5), late.search(&unit, 1.0));
    assert_eq!(late.send(&half).unwrap(), Verdict::Continue);
    cluster.expire_leases();

    let rest = heir.lease();
    assert_eq!(
        rest.start,
        half.checkpoint.as_ref().unwrap().cursor,
        "only what followed the checkpoint is lost"
    );
    let stolen = v1::ReportRequest { lease: rest.lease, ..whole.clone() };
    for report in [&whole, &half, &stolen] {
        assert_eq!(late.send(report).unwrap(), Verdict::Over);
    }
    assert_eq!(cluster.sql("SELECT start_at = cursor_at FROM progress.leases"), "t");
    heir.leave();
    cluster.finish(MEDIUM);
}

#[test]
fn a_unit_that_ends_just_as_it_expires_is_counted_once() {
    let cluster = Cluster::with_campaign("--lease 1s", MEDIUM);
    let (mut puppet, mut rng) = (Puppet::new(&cluster, "racer"), fastrand::Rng::with_seed(1));
    let mut session = cluster.session("cubes").unwrap();
    for _ in 0..30 {
        let Some(unit) = puppet.ask().unwrap() else { break };
        let reports = [0.5, 1.0].map(|share| puppet.search(&unit, share));
        for report in &reports {
            session.query("UPDATE units SET expires_at = now() WHERE lease IS NOT NULL").unwrap();
            // Somewhere within one period of the sweep.
            std::thread::sleep(Duration::from_millis(rng.u64(..30)));
            puppet.send(report).unwrap();
        }
    }
    puppet.leave();
    cluster.finish(MEDIUM);
}

#[test]
fn repeated_and_reordered_calls_change_nothing() {
    let cluster = Cluster::with_campaign("", SMALL);
    let mut puppet = Puppet::new(&cluster, "echo");
    let unit = puppet.lease();
    assert_eq!(puppet.repeat().unwrap().as_ref(), Some(&unit));
    let [early, later, whole] = [0.2, 0.6, 1.0].map(|share| puppet.search(&unit, share));
    for report in [&later, &early, &later] {
        puppet.send(report).unwrap();
        assert_eq!(
            cluster.summary("c")["roots"],
            later.checkpoint.as_ref().unwrap().tally.as_ref().unwrap().roots
        );
    }
    (0..2).for_each(|_| assert_eq!(puppet.send(&whole).unwrap(), Verdict::Over));

    let next = puppet.lease();
    puppet.request.serial -= 1;
    assert_eq!(puppet.repeat().unwrap(), None, "an outdated request");
    assert_eq!(cluster.sql("SELECT lease FROM progress.leases"), next.lease.to_string());
    puppet.leave();
    cluster.finish(SMALL);
}

#[test]
fn calls_cancelled_in_mid_transaction_leave_later_writes_durable() {
    let mut cluster = Cluster::with_campaign("--connections 1", MEDIUM);
    let (mut hasty, mut steady) = (Puppet::new(&cluster, "hasty"), Puppet::new(&cluster, "steady"));
    for micros in (0..20_000).step_by(100) {
        hasty.request.serial += 1;
        let call = hasty.client.lease(hasty.request.clone());
        _ = RUNTIME.block_on(async { tokio::time::timeout(Duration::from_micros(micros), call).await });
    }
    hasty.leave();
    let unit = steady.lease();
    let report = v1::ReportRequest { solutions: Vec::new(), ..steady.search(&unit, 0.5) };
    steady.send(&report).unwrap();
    let stored = || cluster.sql("SELECT cursor_at FROM progress.leases");
    assert_eq!(stored(), report.checkpoint.as_ref().unwrap().cursor);

    assert!(cluster.crash_postgres());
    cluster.restart();
    assert_eq!(cluster.sql("SELECT cursor_at FROM progress.leases"), report.checkpoint.unwrap().cursor);
}

#[test]
fn a_true_solution_is_stored_even_on_an_expired_lease() {
    let cluster = Cluster::with_campaign(QUICK_SWEEP, "30 --zmax 3e8");
    let mut puppet = Puppet::new(&cluster, "late");
    let unit = puppet.lease();
    cluster.expire_leases();
    let solutions =
        vec![v1::Solution { x: "-283059965".into(), y: "2220422932".into(), z: "-2218888517".into() }];
    let report = v1::ReportRequest { solutions, ..puppet.renewal(&unit) };
    assert_eq!(puppet.send(&report).unwrap(), Verdict::Over);
    assert_eq!(
        cluster.run("campaign solutions c").ok(),
        "30 = 2220422932³ + (−2218888517)³ + (−283059965)³\n"
    );
}

#[test]
fn a_false_solution_is_refused_and_its_sender_barred() {
    let search = "33 --zmax 1e8";
    let cluster = Cluster::with_campaign("", search);
    let mut puppet = Puppet::new(&cluster, "overflowing");
    puppet.work();
    let unit = puppet.lease();
    let solutions = vec![v1::Solution { x: "-100000".into(), y: "-99735".into(), z: "-23878".into() }];
    let report = v1::ReportRequest { solutions, ..puppet.search(&unit, 1.0) };
    assert_eq!(puppet.send(&report).unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(puppet.ask().unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(cluster.sql("SELECT state, barred_for LIKE '%-23878%' FROM progress.workers"), "barred|t");
    assert_eq!(cluster.sql("SELECT solutions, roots FROM progress.campaigns"), "0|0");
    cluster.finish(search);
}

#[test]
fn the_time_that_a_coordinator_was_down_is_not_held_against_its_workers() {
    let mut cluster = Cluster::with_campaign("", ENDLESS);
    let mut crowd = Vec::from_iter((0..200).map(|number| Puppet::new(&cluster, &format!("worker {number}"))));
    let renewals = Vec::from_iter(crowd.iter_mut().map(|puppet| {
        let unit = puppet.lease();
        puppet.renewal(&unit)
    }));
    // As if it had been down for an hour.
    cluster.sql(
        "BEGIN; SELECT pg_advisory_xact_lock(x'6375626573'::bigint);
         UPDATE units SET renewed_at = renewed_at - interval '1h', expires_at = expires_at - interval '1h';
         UPDATE pulse SET swept_at = swept_at - interval '1h'; COMMIT",
    );
    cluster.restart();
    cluster.wait_for_sql("swept_at > pg_postmaster_start_time() FROM pulse");
    let mut voice = Puppet::new(&cluster, "any");
    assert!(renewals.iter().all(|renewal| voice.send(renewal).unwrap() == Verdict::Continue));
}

#[test]
fn renewals_go_through_while_requests_for_leases_queue() {
    let cluster = Cluster::with_campaign("", ENDLESS);
    let mut running = Puppet::new(&cluster, "running");
    let unit = running.lease();
    let mut blocker = cluster.session("cubes").unwrap();
    blocker.query("SELECT pg_advisory_lock(x'6375626573'::bigint)").unwrap();

    let (answer, answers) = std::sync::mpsc::channel();
    for connection in 0..12 {
        let client = Puppet::new(&cluster, "newcomer").client;
        for stream in 0..50 {
            let (mut client, answer) = (client.clone(), answer.clone());
            let request = Puppet::first_request(&format!("newcomer {connection} {stream}"));
            RUNTIME.spawn(async move {
                answer.send(client.lease(request).await.map(drop).map_err(|status| status.code()))
            });
        }
    }
    assert_eq!(answers.recv().unwrap(), Err(Code::ResourceExhausted));
    let renewal = running.renewal(&unit);
    assert_eq!(running.send(&renewal).unwrap(), Verdict::Continue);
}

#[test]
fn a_worker_is_charged_its_processor_time_and_not_for_being_frozen() {
    let cluster = Cluster::with_campaign("--unit-time 10h", ENDLESS);
    let mut worker = cluster.worker("");
    cluster.wait_for_sql("core_hours > 0 FROM progress.series");
    worker.signal(Signal::SIGSTOP);
    let frozen = cluster.sql("SELECT now()");
    cluster.wait_for_sql(&format!("now() > '{frozen}'::timestamptz + '10s'"));
    let cursor = cluster.sql("SELECT cursor_at FROM progress.leases");
    worker.signal(Signal::SIGCONT);
    cluster.wait_for_sql(&format!("cursor_at <> '{cursor}' FROM progress.leases"));
    let charged = 3600.0 * cluster.summary("c")["core_hours"].as_f64().unwrap();
    // `utime` and `stime` of proc_pid_stat(5), in hundredths of a second.
    let stat = std::fs::read_to_string(format!("/proc/{}/stat", worker.id())).unwrap();
    let ticks = stat.rsplit_once(") ").unwrap().1.split(' ').skip(11).take(2);
    let used: f64 = ticks.map(|ticks| ticks.parse::<f64>().unwrap() / 100.0).sum();
    assert!(charged <= used + 0.02, "{charged} s were charged, and {used} s used");
}

#[test]
fn time_is_charged_where_the_cursor_stands_still_and_an_older_worker_pays_for_each_thread() {
    let cluster = Cluster::with_campaign("", SMALL);
    let mut puppet = Puppet::new(&cluster, "four threads");
    puppet.identity().threads = 4;
    let unit = puppet.lease();
    let mut report = puppet.search(&unit, 0.5);
    for (core_seconds, charged) in [(None, "40"), (Some(50.0), "50"), (Some(45.0), "50")] {
        let checkpoint = report.checkpoint.as_mut().unwrap();
        (checkpoint.seconds, checkpoint.core_seconds) = (10.0, core_seconds);
        puppet.send(&report).unwrap();
        assert_eq!(cluster.sql("SELECT round(3600 * core_hours) FROM progress.series"), charged);
    }
}
