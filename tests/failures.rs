//! Units and workers that keep failing: which of the two is blamed, and how soon.

use crate::support::*;
use cubes_proto::v1::{self, report_response::Verdict};
use tonic::Code;

fn fail(puppet: &mut Puppet) -> v1::Unit {
    let unit = puppet.lease();
    let failure = v1::ReportRequest { failure: Some("it panicked".into()), ..puppet.renewal(&unit) };
    puppet.send(&failure).unwrap();
    unit
}

#[test]
fn a_worker_whose_search_hangs_gives_its_unit_back_and_says_why() {
    let cluster = Cluster::with_campaign("--lease 1s", SMALL);
    let hung = cluster.worker_with("", &[("CUBES_FAULT", "hang")]);
    hung.finish().fails(1, "the search has stood still at 1 for");
    cluster.finish(SMALL);
}

/// As a worker does that is too old to watch itself.
#[test]
fn a_cursor_that_stands_still_loses_its_lease_whatever_the_heartbeat() {
    let cluster = Cluster::with_campaign("--lease 20s", SMALL);
    let mut puppet = Puppet::new(&cluster, "hung");
    let unit = puppet.lease();
    let [renewal, half] = [puppet.renewal(&unit), puppet.search(&unit, 0.5)];
    cluster.sql("UPDATE units SET still = '100s' WHERE lease IS NOT NULL");
    assert_eq!(puppet.send(&half).unwrap(), Verdict::Continue);
    assert_eq!(
        cluster.sql("SELECT still = '0' FROM units WHERE lease IS NOT NULL"),
        "t",
        "progress starts it again"
    );

    cluster.sql("UPDATE units SET still = '119.5s' WHERE lease IS NOT NULL");
    wait_until("the lease to end", || puppet.send(&renewal).unwrap() == Verdict::Over);
    cluster.wait_for_sql("failures = 1 FROM progress.workers");
    cluster.finish(SMALL);
}

#[test]
fn a_worker_that_panics_on_every_unit_is_stopped_and_sets_nothing_aside() {
    let cluster = Cluster::with_campaign("", SMALL);
    let stopped =
        cluster.worker_with("", &[("CUBES_FAULT", "panic")]).finish().fails(1, "failed on 3 units in a row");
    assert_eq!(stopped.stderr.matches("a fault was asked for").count(), 3);
    assert_eq!(cluster.summary("c")["set_aside"], 0);
    cluster.finish(SMALL);
}

#[test]
fn a_worker_leaves_a_unit_that_it_failed_to_others_and_success_clears_its_name() {
    let cluster = Cluster::with_campaign("", MEDIUM);
    let mut puppet = Puppet::new(&cluster, "unlucky");
    let mut starts = Vec::new();
    for _ in 0..3 {
        starts.extend([fail(&mut puppet).start, fail(&mut puppet).start, puppet.work().start]);
    }
    assert_eq!(std::collections::BTreeSet::from_iter(&starts).len(), 9);
    (0..3).for_each(|_| _ = fail(&mut puppet));
    assert_eq!(puppet.ask().unwrap_err().code(), Code::FailedPrecondition);
    assert_eq!(cluster.summary("c")["intervals"], 3, "its sound work stands");
}

#[test]
fn a_unit_that_crashes_its_workers_is_set_aside_after_four() {
    let cluster = Cluster::with_campaign("--lease 20s", SMALL);
    let poisoned = || cluster.worker_with("--exit-when-idle", &[("CUBES_FAULT", "crash 1")]).finish();
    for _ in 0..4 {
        assert_eq!(poisoned().code, Some(70));
        cluster.expire_leases();
    }
    poisoned().ok();
    cluster.run("campaign wait c").fails(1, "stalled, with 1 unit set aside").fails(1, "INCOMPLETE");
    cluster.run("campaign audit c").fails(1, "nothing covers [1, ");
    assert!(cluster.run("campaign status c").ok().contains("its workers fell silent"));

    cluster.run("campaign retry c").ok();
    cluster.finish(SMALL);
}

#[test]
fn a_unit_that_is_only_preempted_finishes_with_no_help() {
    let cluster = Cluster::with_campaign("--lease 2s", MEDIUM);
    for turn in 0..12 {
        let mut puppet = Puppet::new(&cluster, &format!("preempted after a checkpoint {turn}"));
        let unit = puppet.lease();
        let report = puppet.search(&unit, 0.1);
        puppet.send(&report).unwrap();
        cluster.expire_leases();
    }
    assert_eq!(cluster.summary("c")["set_aside"], 0);
    for turn in 0..4 {
        Puppet::new(&cluster, &format!("preempted at once {turn}")).lease();
        cluster.expire_leases();
    }
    assert_eq!(
        cluster.sql("UPDATE units SET retry_at = now() WHERE retry_at > now() RETURNING set_aside"),
        "t"
    );
    cluster.wait_for_sql("set_aside = 0 FROM progress.campaigns");
    cluster.finish(MEDIUM);
}

#[test]
fn a_campaign_that_was_stalled_and_one_that_is_new_get_a_fair_share() {
    let cluster = Cluster::with_campaign("--unit-time 10min", SMALL);
    cluster.sql("UPDATE units SET set_aside = true");
    cluster.create("old", &format!("{ENDLESS} --pmin 1e12"));
    let mut puppet = Puppet::new(&cluster, "shared");
    let mut finish_a_unit = || {
        let unit = puppet.lease();
        let claim = puppet.claim(&unit);
        puppet.send(&claim).unwrap();
        unit.campaign
    };
    let mut share_of = |name: &str| (0..40).filter(|_| finish_a_unit() == name).count();
    assert_eq!(share_of("old"), 40);
    cluster.create("new", &format!("{ENDLESS} --pmin 1e12"));
    assert!((19..=21).contains(&share_of("new")));

    cluster.sql("UPDATE units SET set_aside = true WHERE campaign_id = 2");
    assert_eq!(share_of("new"), 40);
    cluster.run("campaign retry old").ok();
    assert!((19..=21).contains(&share_of("new")));
}
