//! What an operator has ordered holds, and ground is searched only if an interval covers it.

use crate::support::*;
use serde_json::json;

fn states(cluster: &Cluster) -> String {
    cluster.sql("SELECT string_agg(campaign || ' ' || state, ', ' ORDER BY campaign) FROM progress.campaigns")
}

/// Has a real worker do all that runs, after which `e` must be complete and have these solutions once each.
fn finish_as(cluster: &Cluster, searches: &[&str]) {
    cluster.worker("--exit-when-idle").finish().ok();
    let summary = cluster.run("campaign wait e --json").json();
    let found = Outcome::of(&[cluster.run("campaign solutions e --json").json(), summary].concat()).solutions;
    assert_eq!(found, searches.iter().flat_map(|search| Outcome::expected(search).solutions).collect());
    cluster.run("campaign audit e --time 200ms --certificate e.json --ledger e.txt").ok();
    cluster.run("verify e.json --ledger e.txt --time 200ms").ok();
}

#[test]
fn an_extension_searches_the_ground_of_a_cancelled_stage() {
    let cluster = Cluster::start("");
    for order in
        ["create e -k 57 39 --zmax 1e6 --dmax 1e5", "cancel e/39/1", "extend e --zmax 1e7 --dmax 1e6"]
    {
        cluster.run(&format!("campaign {order}")).ok();
    }
    finish_as(&cluster, &["57 --zmax 1e7 --dmax 1e6", "39 --zmax 1e7 --dmax 1e6"]);
    assert!(cluster.run("campaign solutions e/39/2").ok().contains("134476"));
    let claim = cluster.run("campaign audit e/39/2 --time 10ms").ok();
    assert!(claim.contains("exactly one") && !claim.contains("earlier search"), "{claim}");
    assert_eq!(cluster.sql("SELECT min(share_done) FROM progress.targets"), "1");
}

#[test]
fn a_stage_that_is_cancelled_later_leaves_its_campaign_incomplete_until_its_rest_is_searched() {
    let cluster = Cluster::start("--unit-time 10ms");
    cluster.create("e", SMALL);
    let mut puppet = Puppet::new(&cluster, "early");
    let front = [(); 12].map(|()| puppet.work());
    puppet.leave();
    let wider = "57 --zmax 2e8 --dmax 1e7";
    let extend = || cluster.run(&format!("campaign extend e {}", &wider[3..])).ok();
    extend();
    cluster.run("campaign cancel e/57/1").ok();
    cluster.worker("--exit-when-idle").finish().ok();
    cluster.run("campaign wait e").fails(1, "was cancelled");
    cluster.run("campaign resume e").fails(1, "has only cancelled stages left");
    cluster.run("campaign audit e").fails(1, "e/57/1, which is cancelled");

    extend();
    let first_gap = front[11].end.parse::<cubes_common::Position>().unwrap().p();
    assert_eq!(
        cluster.sql("SELECT zmax, pmin, beyond FROM progress.campaigns WHERE campaign = 'e/57/3'"),
        format!("100000000|{first_gap}|")
    );
    finish_as(&cluster, &[wider]);
    assert!(cluster.run("campaign audit e/57/1 --time 10ms").ok().contains("has since taken up the rest"));

    // The third stage rests on this interval.
    cluster.run(&format!("campaign reopen --campaign e/57/1 --interval {}", front[0].start)).ok();
    assert_eq!(cluster.summary("e")["state"], "cancelled");
    extend();
    finish_as(&cluster, &[wider]);
}

#[test]
fn reopened_work_waits_in_a_paused_or_cancelled_campaign() {
    let cluster = Cluster::start("");
    cluster.run("campaign create p -k 57 39 --zmax 1e4").ok();
    cluster.run("campaign hunt h 33 --beyond 1e5:1e4").ok();
    let mut puppet = Puppet::new(&cluster, "suspect");
    puppet.request.speed = Some(1e6);
    for stage in ["p/57/1", "h/33/1"] {
        puppet.request.campaign = Some(stage.into());
        while let Some(unit) = puppet.ask().unwrap() {
            let claim = puppet.claim(&unit);
            puppet.send(&claim).unwrap();
        }
    }
    cluster.run("campaign pause p").ok();
    cluster.run("campaign cancel h").ok();
    assert_eq!(cluster.summary("h/33/1")["state"], "complete");
    cluster.run("campaign reopen --campaign p/57/1 --interval 1").ok();
    assert_eq!(cluster.summary("p/57/1")["state"], "paused");
    cluster.run("campaign reopen --host suspect --bar").ok();
    let by_campaign = cluster.sql("SELECT DISTINCT series, state FROM progress.campaigns ORDER BY 1");
    assert_eq!(by_campaign, "h|cancelled\np|paused");
    cluster.run("campaign resume h").fails(1, "cancelled, which is final");
    assert_eq!(Puppet::new(&cluster, "sound").ask().unwrap(), None);
    assert_eq!(cluster.sql("SELECT count(*) FROM planning_hunts"), "0");
}

#[test]
fn a_solved_k_stays_stopped_when_its_campaign_is_widened() {
    let cluster = Cluster::start("");
    cluster.run("campaign create e -k 57 33 --zmax 1e5 --stop-at-first").ok();
    cluster.worker("--exit-when-idle").finish().ok();
    cluster.run("campaign extend e --zmax 1e6").ok();
    assert_eq!(states(&cluster), "e/33/1 complete, e/33/2 running, e/57/1 stopped, e/57/2 stopped");
    cluster.worker("--exit-when-idle").finish().ok();
    cluster.run("campaign resume e").ok();
    finish_as(&cluster, &["57 --zmax 1e6"]);
}

#[test]
fn budgets_add_whatever_their_digits() {
    let cluster = Cluster::start("");
    let create = "campaign hunt h 33 --budget 7core-minutes";
    cluster.run(create).ok();
    assert!(!cluster.run(create).stderr.contains("still has a budget"));
    let mut seconds = 420.0;
    for (added, more) in
        [("1core-hours", 3600.0), ("11core-seconds", 11.0), ("13core-minutes", 780.0), ("1core-second", 1.0)]
    {
        let budget =
            cluster.run(&format!("campaign extend h --budget {added} --json")).json()[0]["budget"].clone();
        seconds += more;
        assert!((3600.0 * budget.as_f64().unwrap() - seconds).abs() < 1e-6, "{budget}");
    }
}

#[test]
fn a_spent_budget_outlasts_a_resumption_and_wider_bounds() {
    let cluster = Cluster::with_campaign("--lease 20s", &format!("{SMALL} --budget 1core-minute"));
    let mut puppet = Puppet::new(&cluster, "dear");
    let unit = puppet.lease();
    let mut report = puppet.claim(&unit);
    report.checkpoint.as_mut().unwrap().core_seconds = Some(60.0);
    puppet.send(&report).unwrap();
    cluster.wait_for_sql("state = 'stopped' FROM progress.series");
    for order in ["resume c", "extend c --zmax 1e9 --dmax 1e7"] {
        assert_eq!(
            cluster.run(&format!("campaign {order} --json")).json()[0]["state"],
            json!("stopped"),
            "{order}"
        );
    }
    assert_eq!(puppet.ask().unwrap(), None);
}

#[test]
fn a_hunt_that_cannot_plan_does_not_hold_up_a_later_one() {
    let mut cluster = Cluster::start("");
    for name in ["broken", "sound"] {
        cluster.run(&format!("campaign hunt {name} 33 --beyond 1e5:1e4 --budget 1core-minute")).ok();
    }
    cluster.sql("UPDATE hunts SET beyond = '{nonsense}' WHERE series_id = 1");
    let mut puppet = Puppet::new(&cluster, "fast");
    (puppet.request.speed, puppet.request.campaign) = (Some(1e6), Some("broken".into()));
    for name in ["broken", "sound"] {
        cluster.run(&format!("campaign extend {name} --budget 1core-hour")).ok();
    }
    // While so fast a worker is present, both hunts are low on work.
    wait_until("the later hunt's plan", || puppet.ask().is_ok() && cluster.summary("sound")["stages"] == 2);
    cluster.coordinator.as_mut().unwrap().wait_for_log("cannot plan just now: beyond");
}

#[test]
fn a_hunt_plans_the_ground_of_a_cancelled_stage_again_and_does_not_end_cancelled() {
    let cluster = Cluster::start("--unit-time 10min");
    cluster.run("campaign hunt h 33 --beyond 1e5:1e4 --budget 1core-hour").ok();
    cluster.run("campaign cancel h/33/1").ok();
    cluster.wait_for_sql("count(*) = 2 FROM campaigns");
    assert_eq!(cluster.sql("SELECT count(DISTINCT (zmax, dmax, pmax, beyond)) FROM campaigns"), "1");
    let mut puppet = Puppet::new(&cluster, "hunter");
    puppet.request.speed = Some(1.0);
    while let Some(unit) = puppet.ask().unwrap() {
        let mut report = puppet.claim(&unit);
        report.checkpoint.as_mut().unwrap().core_seconds = Some(cost_of(&unit));
        puppet.send(&report).unwrap();
    }
    assert_eq!(cluster.run("campaign wait h --json").json()[0]["state"], "complete");
}
