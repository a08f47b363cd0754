//! Catching a worker that does not do what it says.

use crate::support::*;
use tonic::Code;

const CHECK_ALL: &str = "--cross-check 100% --lease 20s";

fn skimp_on_a_unit(puppet: &mut Puppet) {
    let unit = puppet.lease();
    let report = puppet.skimp(&unit);
    puppet.send(&report).unwrap();
}

#[test]
fn a_worker_that_skips_work_is_barred_and_all_its_work_is_searched_again() {
    let cluster = Cluster::with_campaign(CHECK_ALL, MEDIUM);
    let mut cheat = Puppet::new(&cluster, "cheat");
    cheat.work();
    (0..3).for_each(|_| skimp_on_a_unit(&mut cheat));
    let _honest = [cluster.worker(""), cluster.worker("")];
    cluster.wait_for_sql("state = 'barred' FROM progress.workers WHERE host = 'cheat'");
    assert_eq!(cheat.ask().unwrap_err().code(), Code::PermissionDenied);
    cluster.ends_as(MEDIUM);
    assert_eq!(
        cluster.sql("SELECT count(*) FROM intervals JOIN workers w ON w.id = worker_id WHERE host = 'cheat'"),
        "0"
    );
    assert_eq!(cluster.sql("SELECT host FROM progress.workers WHERE state = 'barred'"), "cheat");
    assert!(cluster.run("campaign status c").ok().contains("was wrong, and its work was reopened"));
}

#[test]
fn a_faulty_checker_is_outvoted_and_the_first_run_stands() {
    let cluster = Cluster::with_campaign(CHECK_ALL, MEDIUM);
    let [mut first, mut second, mut third] =
        ["first", "second", "third"].map(|name| Puppet::new(&cluster, name));
    let unit = first.work();
    skimp_on_a_unit(&mut second);
    for involved in [&mut first, &mut second] {
        assert_ne!(involved.lease().start, unit.start, "only a third worker may settle it");
    }
    assert_eq!(third.work().start, unit.start);
    assert_eq!(cluster.sql("SELECT host FROM progress.workers WHERE state = 'barred'"), "second");
    assert_eq!(cluster.sql("SELECT intervals, cross_checked, mismatches FROM progress.campaigns"), "1|1|1");
}

#[test]
fn what_a_barred_worker_vouched_for_is_searched_again() {
    let cluster = Cluster::with_campaign(CHECK_ALL, MEDIUM);
    let [mut first, mut second, mut judge] =
        ["first", "second", "judge"].map(|name| Puppet::new(&cluster, name));
    first.work();
    skimp_on_a_unit(&mut second);
    let unit = judge.work();
    let solutions = vec![cubes_proto::v1::Solution { x: "1".into(), y: "1".into(), z: "1".into() }];
    let falsehood = cubes_proto::v1::ReportRequest { solutions, ..judge.renewal(&unit) };
    judge.send(&falsehood).unwrap_err();
    assert_eq!(cluster.sql("SELECT intervals, cross_checked FROM progress.campaigns"), "0|0");
    assert_eq!(first.lease().start, unit.start);
}

#[test]
fn three_different_tallies_reopen_the_interval_and_bar_nobody() {
    let cluster = Cluster::with_campaign(CHECK_ALL, SMALL);
    for digest in ["1", "2", "3"] {
        let mut puppet = Puppet::new(&cluster, digest);
        let unit = puppet.lease();
        let mut report = puppet.search(&unit, 1.0);
        report.checkpoint.as_mut().unwrap().tally.as_mut().unwrap().digest = digest.into();
        puppet.send(&report).unwrap();
        puppet.leave();
    }
    assert_eq!(cluster.sql("SELECT intervals, mismatches FROM progress.campaigns"), "0|1");
    assert_eq!(cluster.sql("SELECT count(*) FROM progress.workers WHERE state = 'barred'"), "0");
    cluster.finish(SMALL);
}

#[test]
fn a_dispute_keeps_a_campaign_from_completing() {
    let search = "57 --zmax 1e6 --pmin 1000";
    let cluster =
        Cluster::with_campaign(&format!("{CHECK_ALL} --checkpoint-every 10s --unit-time 1h"), search);
    let [mut cheat, mut checker] = ["cheat", "checker"].map(|name| Puppet::new(&cluster, name));
    checker.request.campaign = Some("c".into());
    let unit = cheat.lease();
    assert_eq!(checker.ask().unwrap(), None);
    let report = cheat.skimp(&unit);
    cheat.send(&report).unwrap();
    checker.work();
    [cheat, checker].into_iter().for_each(Puppet::leave);
    let now = cluster.sql("SELECT now()");
    cluster.wait_for_sql(&format!("swept_at > '{now}' FROM pulse"));
    assert_eq!(cluster.sql("SELECT state, disputed FROM progress.campaigns"), "running|1");
    cluster.finish(search);
}

#[test]
fn a_dispute_that_a_barred_host_began_needs_no_third_host() {
    let cluster = Cluster::with_campaign(CHECK_ALL, MEDIUM);
    let [mut first, mut cheat] = ["first", "cheat"].map(|name| Puppet::new(&cluster, name));
    let unit = first.work();
    skimp_on_a_unit(&mut cheat);
    assert_eq!(cluster.sql("SELECT disputed FROM progress.campaigns"), "1");
    cluster.run("campaign reopen --host cheat --bar").ok();
    assert_eq!(cluster.sql("SELECT disputed, intervals FROM progress.campaigns"), "0|0");
    assert_eq!(first.lease().start, unit.start);
}

#[test]
fn a_lone_worker_finishes_and_the_campaign_says_that_it_was_not_cross_checked() {
    let cluster = Cluster::with_campaign(CHECK_ALL, SMALL);
    cluster.finish(SMALL);
    for command in ["wait", "status", "audit"] {
        assert!(cluster.run(&format!("campaign {command} c")).ok().contains("not cross-checked"));
    }
}

#[test]
fn the_work_of_a_faulty_kernel_version_is_reopened_with_one_command() {
    let cluster = Cluster::with_campaign("", SMALL);
    let mut old = Puppet::new(&cluster, "old");
    old.identity().kernel_version = 777;
    (0..2).for_each(|_| skimp_on_a_unit(&mut old));
    cluster.worker("--exit-when-idle").finish().ok();
    assert_eq!(cluster.summary("c")["complete"], true);

    let reopened = cluster.run("campaign reopen --kernel-version 777 --bar").ok();
    assert_eq!(reopened, "reopened 2 intervals of kernel version 777\n");
    assert_eq!(cluster.summary("c")["complete"], false);
    assert_eq!(old.ask().unwrap_err().code(), Code::FailedPrecondition);
    cluster.finish(SMALL);
}
