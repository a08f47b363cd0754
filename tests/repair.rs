//! Bad hosts, bars, and searching work again.

use crate::support::*;
use tonic::Code;

/// So small a share that only a host's first work is checked.
const FIRST_WORK: &str = "--cross-check 1e-12 --lease 10min";

fn on_host(cluster: &Cluster, host: &str, name: &str) -> Puppet {
    let mut puppet = Puppet::new(cluster, name);
    puppet.identity().host = host.into();
    puppet
}

#[test]
fn a_host_that_spoils_everything_is_caught_by_its_first_work_and_barred_whole() {
    let cluster = Cluster::with_campaign(FIRST_WORK, MEDIUM);
    let mut keeper = Puppet::new(&cluster, "keeper");
    keeper.lease();
    let bad =
        [(); 2].map(|()| cluster.worker_with("", &[("CUBES_FAULT", "miscount"), ("CUBES_HOST", "bad")]));
    cluster.wait_for_sql("count(DISTINCT worker_id) = 2 FROM intervals");
    assert_eq!(
        cluster.sql("SELECT count(*), min(state) FROM checks"),
        "1|pending",
        "one check, which its own host may not make"
    );

    // The bad host may dispute one's work in a run that it shares with a second, so a third must settle it.
    let _honest = [(); 3].map(|()| cluster.worker(""));
    bad.into_iter().for_each(|worker| _ = worker.finish().fails(1, "this worker is barred"));
    keeper.leave();
    cluster.ends_as(MEDIUM);
    assert_eq!(cluster.sql("SELECT host FROM progress.hosts WHERE state = 'barred'"), "bad");
    assert_eq!(on_host(&cluster, "bad", "newcomer").ask().unwrap_err().code(), Code::PermissionDenied);

    assert_eq!(cluster.run("campaign unbar --host bad").ok(), "lifted the bar on host bad\n");
    assert_eq!(cluster.sql("SELECT state FROM progress.hosts WHERE host = 'bad'"), "new");
    on_host(&cluster, "bad", "mended").ask().unwrap();
    cluster.run("campaign unbar --host bad").fails(2, "has no bar");
}

#[test]
fn a_host_is_checked_once_and_again_only_if_that_check_falls() {
    let cluster = Cluster::with_campaign(FIRST_WORK, &format!("{MEDIUM} --pmin 2e4"));
    let [mut first, mut second] = ["first", "second"].map(|name| Puppet::new(&cluster, name));
    second.lease();
    let unit = first.work();
    (0..3).for_each(|_| _ = first.work());
    assert_eq!(second.work().start, unit.start);
    first.work();
    assert_eq!(
        cluster.sql("SELECT state, (SELECT count(*) FROM checks) FROM progress.hosts WHERE host = 'first'"),
        "confirmed|1"
    );

    assert_eq!(cluster.run("campaign reopen --host second").ok(), "reopened 0 intervals of host second\n");
    assert_eq!(cluster.sql("SELECT state FROM progress.hosts WHERE host = 'first'"), "being checked");
}

#[test]
fn on_a_lone_host_processes_check_each_other_and_only_the_wrong_one_is_barred() {
    let cluster = Cluster::with_campaign("--cross-check 100%", MEDIUM);
    let [mut cheat, mut second, mut third] =
        ["cheat", "second", "third"].map(|name| on_host(&cluster, "only", name));
    let unit = cheat.lease();
    let report = cheat.skimp(&unit);
    cheat.send(&report).unwrap();
    second.work();
    third.work();
    assert_eq!(cheat.ask().unwrap_err().code(), Code::PermissionDenied);
    assert_eq!(third.lease().start, unit.start);
    cluster.run("campaign unbar --worker 1").ok();
    cheat.lease();
}

#[test]
fn a_fast_workers_interval_is_cut_for_slow_checkers_and_a_wrong_piece_shows_whose_it_is() {
    let cluster = Cluster::with_campaign("--cross-check 100% --lease 10min", &format!("{MEDIUM} --pmin 2e4"));
    let [mut fast, mut slow, mut cheat, mut judge] =
        ["fast", "slow", "cheat", "judge"].map(|name| Puppet::new(&cluster, name));
    fast.request.speed = Some(0.4);
    let whole = fast.work();
    assert!(cost_of(&slow.work()) < cost_of(&whole) / 4.0);
    let piece = cheat.lease();
    let report = cheat.skimp(&piece);
    cheat.send(&report).unwrap();
    while slow.work().end != whole.end {}
    assert_eq!(cluster.sql("SELECT disputed FROM progress.campaigns"), "1");
    while judge.work().end != whole.end {}
    assert_eq!(cluster.sql("SELECT host FROM progress.hosts WHERE state = 'barred'"), "cheat");
    assert_eq!(cluster.sql("SELECT intervals, cross_checked FROM progress.campaigns"), "1|1");
}

#[test]
fn a_host_a_worker_or_an_interval_is_reopened_and_a_dry_run_changes_nothing() {
    let cluster = Cluster::with_campaign("", MEDIUM);
    let mut puppets =
        [("a", "a1"), ("a", "a2"), ("b", "b1")].map(|(host, name)| on_host(&cluster, host, name));
    let units = Vec::from_iter((0..6).map(|turn| puppets[turn % 3].work()));
    let intervals = || cluster.summary("c")["intervals"].clone();
    let one = format!("--campaign c --interval {}", units[2].start);
    for (what, count, left) in [(&one[..], 1, 5), ("--worker 1", 2, 3), ("--host a", 2, 1)] {
        let before = intervals();
        assert!(
            cluster
                .run(&format!("campaign reopen {what} --dry-run"))
                .ok()
                .starts_with(&format!("would reopen {count} "))
        );
        assert_eq!(intervals(), before);
        assert_eq!(cluster.run(&format!("campaign reopen {what} --json")).json()[0]["intervals"], count);
        assert_eq!(intervals(), left);
    }
    cluster.run(&format!("campaign reopen {one}")).fails(2, "no finished interval");
    cluster.run("campaign reopen --host typo").fails(2, "has never asked for work");
    cluster.run("campaign reopen --host a --worker 1").fails(2, "cannot be used with");
    cluster.run("campaign reopen --host b --bar").ok();
    assert_eq!(puppets[2].ask().unwrap_err().code(), Code::PermissionDenied);
    puppets.into_iter().for_each(Puppet::leave);
    cluster.finish(MEDIUM);
}

#[test]
fn a_large_reopening_goes_in_steps_with_leases_between_and_outlives_its_coordinator() {
    let mut cluster = Cluster::with_campaign("--lease 20s", &format!("{ENDLESS} --pmin 1e12"));
    Puppet::new(&cluster, "suspect").lease();
    cluster.add_intervals(20_000);
    // As if each step had far more to do.
    cluster.sql(
        "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(1); RETURN NULL; END';
         CREATE TRIGGER slow AFTER UPDATE ON reopenings EXECUTE FUNCTION slow()",
    );
    let order = Process::start(&mut cluster.command("campaign reopen --worker 1"));
    cluster.wait_for_sql("EXISTS (SELECT FROM reopenings)");
    Puppet::new(&cluster, "other").lease();
    assert_eq!(cluster.sql("SELECT done FROM reopenings"), "f");
    drop(order);

    cluster.restart();
    cluster.sql("DROP TRIGGER slow ON reopenings");
    cluster.wait_for_sql("done AND intervals = 20000 FROM reopenings");
    assert_eq!(
        cluster.sql("SELECT intervals, (SELECT count(*) <= 4 FROM units) FROM progress.campaigns"),
        "0|t"
    );
}
