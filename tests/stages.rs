//! Campaigns of several stages: several k, wider bounds, and hunts.

use crate::support::*;
use cubes_proto::v1::{self, report_response::Verdict};
use serde_json::{Value, json};
use std::collections::BTreeSet;
use std::fs;

/// Beyond this, 57 and 30 have solutions within a second's hunting.
const EARLIER: &str = "--beyond 1e5:1e4";

fn solutions_of(lines: Vec<Value>) -> BTreeSet<String> {
    lines.iter().filter(|line| line["type"] == "solution").map(ToString::to_string).collect()
}

fn searched(search: &str) -> BTreeSet<String> {
    Outcome::expected(search).solutions
}

/// Claims a unit with no search, as if it had gone at this pace.
fn pretend(puppet: &mut Puppet, unit: &v1::Unit, pace: f64) {
    let mut report = puppet.claim(unit);
    let checkpoint = report.checkpoint.as_mut().unwrap();
    (checkpoint.cost, checkpoint.seconds) = (cost_of(unit), cost_of(unit) / pace);
    puppet.send(&report).unwrap();
}

/// Has the puppet do each unit that comes, until the condition holds.
fn work_until(
    cluster: &Cluster,
    puppet: &mut Puppet,
    condition: &str,
    work: impl Fn(&mut Puppet, &v1::Unit),
) {
    let mut session = cluster.session("cubes").unwrap();
    wait_until(condition, || {
        for _ in 0..10 {
            if session.query(&format!("SELECT {condition}")).unwrap() == "t" {
                return true;
            }
            let Some(unit) = puppet.ask().unwrap() else { break };
            work(puppet, &unit);
        }
        false
    });
}

#[test]
fn several_k_share_one_name_and_one_certificate() {
    let cluster = Cluster::start("");
    let created = cluster.run("campaign create s -k 29..33 57 --zmax 1e7 --dmax 1e6").ok();
    assert!(created.contains("k = 29, 30, 33, 57") && created.contains("cost: about"), "{created}");
    cluster.create("other", ENDLESS);
    assert_eq!(cluster.run("campaign list --json").json().len(), 2);
    cluster.worker("--campaign s --exit-when-idle").finish().ok();
    let summary = cluster.run("campaign wait s --json").json().remove(0);
    assert_eq!(
        [&summary["complete"], &summary["k"], &summary["ks"]],
        [&json!(true), &Value::Null, &json!([29, 30, 33, 57])]
    );
    let expected = BTreeSet::from_iter(
        [29, 30, 33, 57].iter().flat_map(|k| searched(&format!("{k} --zmax 1e7 --dmax 1e6"))),
    );
    assert_eq!(solutions_of(cluster.run("campaign solutions s --json").json()), expected);
    cluster.campaign_ends_as("s/57/1", "57 --zmax 1e7 --dmax 1e6");
    cluster.run("campaign priority s/57/1 5").fails(2, "is only a stage");

    cluster.run("campaign audit --all --time 400ms --certificate s.json --ledger s.txt").ok();
    let report = cluster.run("verify s.json --ledger s.txt").ok();
    assert!(report.contains("Verdict: holds") && report.contains("It is for 4 stages"), "{report}");
    fs::write(
        cluster.state().join("lines.json"),
        cluster.run("campaign audit --all --time 100ms --json").ok(),
    )
    .unwrap();
    assert!(cluster.run("verify lines.json --ledger s.txt --time 100ms").ok().contains("It is for 4 stages"));
    let whole: Value = serde_json::from_slice(&fs::read(cluster.state().join("s.json")).unwrap()).unwrap();
    let spoil = |change: fn(&mut Value), cause| {
        let mut spoilt = whole.clone();
        change(&mut spoilt);
        fs::write(cluster.state().join("spoilt.json"), spoilt.to_string()).unwrap();
        cluster.run("verify spoilt.json --ledger s.txt --time 100ms").fails(1, cause);
    };
    spoil(|bundle| bundle["stages"][3]["solutions"] = json!([]), "stage 4");
    spoil(|bundle| _ = bundle["stages"].as_array_mut().unwrap().pop(), "more stages than the certificate");
    spoil(|bundle| bundle["unclaimed"] = json!(["s/42/1"]), "is not that of its stages");
}

#[test]
fn each_k_stops_at_its_own_first_solution() {
    let cluster = Cluster::start("--unit-time 50ms");
    cluster.run("campaign create s -k 57 33 --zmax 1e8 --dmax 1e7 --stop-at-first").ok();
    let states = || cluster.sql("SELECT state FROM progress.campaigns ORDER BY k");
    let mut puppet = Puppet::new(&cluster, "finder");
    while states() == "running\nrunning" {
        puppet.work();
    }
    for (order, expected) in [("pause", "paused\nstopped"), ("resume", "running\nstopped")] {
        cluster.run(&format!("campaign {order} s")).ok();
        assert_eq!(states(), expected);
    }
    cluster.worker("--exit-when-idle").finish().ok();
    assert_eq!((states(), &cluster.summary("s")["state"]), ("complete\nstopped".into(), &json!("stopped")));
}

#[test]
fn wider_bounds_cost_only_the_new_ground() {
    let cluster = Cluster::with_campaign("", "57 --zmax 1e6 --dmax 1e5");
    cluster.finish("57 --zmax 1e6 --dmax 1e5");
    let extended = cluster.run("campaign extend c --zmax 1e8 --dmax 1e7 --json").json().remove(0);
    assert!(extended["state"] == "running" && extended["stages"].as_u64() >= Some(2), "{extended}");
    let repeated = cluster.run("campaign extend c --zmax 1e8 --dmax 1e7");
    assert!(repeated.stderr.contains("nothing was changed") && repeated.code == Some(0), "{repeated:?}");
    cluster.worker("--campaign c --exit-when-idle").finish().ok();
    assert_eq!(solutions_of(cluster.run("campaign solutions c --json").json()), searched(SMALL));
    // No stage found what another had.
    assert_eq!(cluster.run("campaign wait c --json").json()[0]["solutions"], searched(SMALL).len());
    cluster.run("campaign audit c --time 200ms").ok();
    cluster.campaign_ends_as("c/57/1", "57 --zmax 1e6 --dmax 1e5");
}

#[test]
fn a_hunt_spends_its_budget_and_then_an_addition_on_new_ground() {
    let cluster = Cluster::start("");
    cluster.run(&format!("campaign hunt h 57 30 64 {EARLIER} --budget 1core-second")).ok();
    cluster.run("campaign extend h --zmax 1e9").fails(2, "takes budget and no bounds");
    let mut puppet = Puppet::new(&cluster, "hunter");
    puppet.request.speed = Some(0.3);
    let mut spend = |seconds: f64| {
        work_until(&cluster, &mut puppet, "state <> 'running' FROM progress.series", |puppet, unit| {
            let report = puppet.search(unit, 1.0);
            puppet.send(&report).unwrap();
        });
        let summary = cluster.run("campaign wait h --json").json().remove(0);
        assert!(
            (0.75..1.1).contains(&(3600.0 * summary["core_hours"].as_f64().unwrap() / seconds)),
            "{summary}"
        );
        summary
    };
    let first = spend(1.0);
    cluster.run("campaign extend h --budget 1core-second").ok();
    let second = spend(2.0);
    assert_eq!(second["ks"], json!([57, 30]));
    for figure in ["stages", "chance_so_far"] {
        assert!(second[figure].as_f64() > first[figure].as_f64(), "{figure}: {first} {second}");
    }
    let found = solutions_of(cluster.run("campaign solutions h --json").json());
    assert!(found.len() > 3 && second["solutions"] == found.len(), "{second}");
    let stages = second["stages"].as_u64().unwrap() as usize;
    let snapshot = http_get(&cluster.http, "localhost", "/api/snapshot").1;
    for shown in [cluster.run("campaign list h --json").ok(), snapshot] {
        assert_eq!(["table=", "table=…"].map(|text| shown.matches(text).count()), [stages; 2], "{shown}");
    }

    cluster.run("campaign audit h --partial --time 200ms").ok();
    assert_eq!(solutions_of(cluster.run("campaign delete h --json").json()), found);
    assert_eq!(cluster.sql("SELECT (SELECT count(*) FROM campaigns) + (SELECT count(*) FROM hunts)"), "0");
}

#[test]
fn a_budget_caps_the_whole_hunt_and_what_was_covered_is_certified() {
    let cluster = Cluster::start("");
    cluster.run(&format!("campaign hunt h 57 30 33 {EARLIER} --budget 100core-seconds")).ok();
    let mut puppet = Puppet::new(&cluster, "slow");
    puppet.request.speed = Some(1.0);
    let mut report = v1::ReportRequest::default();
    for _ in 0..2 {
        let unit = puppet.lease();
        report = puppet.search(&unit, 0.9);
        report.checkpoint.as_mut().unwrap().seconds = 50.0;
        puppet.send(&report).unwrap();
    }
    wait_until("the stop", || puppet.send(&report).unwrap() == Verdict::Release);
    puppet.leave();
    cluster.worker("--exit-when-idle").finish().ok();
    assert_eq!(
        cluster
            .sql("SELECT state, count(*), round(3600 * sum(core_hours)) FROM progress.campaigns GROUP BY 1"),
        "stopped|3|100"
    );
    cluster.run("campaign audit h --partial --time 300ms --certificate h.json --ledger h.txt").ok();
    assert_eq!(
        cluster.sql("SELECT chance = chance_so_far, core_hours_left < 1e-9 FROM progress.series"),
        "t|t"
    );
    assert!(!http_get(&cluster.http, "localhost", "/api/snapshot").1.contains("audit_fault\":\""));
    let report = cluster.run("verify h.json --ledger h.txt --time 300ms").ok();
    assert!(report.contains("It is for 2 stages") && report.lines().count() < 20, "{report}");
    assert!(report.contains("k = ") && !report.contains("Consider"), "a hunt gets a summary: {report}");
}

/// Checkpoints are then further apart than the whole budget is long.
#[test]
fn a_small_budget_is_spent_in_full_with_the_usual_times() {
    let cluster = Cluster::start("--checkpoint-every 4s");
    cluster.run(&format!("campaign hunt h 33 {EARLIER} --budget 5core-seconds")).ok();
    let mut puppet = Puppet::new(&cluster, "brief");
    puppet.request.speed = Some(1.0);
    let (unit, leased) = (puppet.lease(), cluster.sql("SELECT now()"));
    cluster.wait_for_sql(&format!("swept_at > '{leased}'::timestamptz + '1s' FROM pulse"));
    pretend(&mut puppet, &unit, 1.0);
    work_until(&cluster, &mut puppet, "state <> 'running' FROM progress.series", |puppet, unit| {
        pretend(puppet, unit, 1.0)
    });
    assert_eq!(cluster.sql("SELECT state, round(3600 * core_hours) FROM progress.series"), "complete|5");
}

#[test]
fn what_faster_workers_leave_of_a_budget_is_planned_too() {
    let cluster = Cluster::start("--unit-time 10min");
    cluster.run(&format!("campaign hunt h 33 42 {EARLIER} --budget 10core-hours")).ok();
    let mut puppet = Puppet::new(&cluster, "fast");
    puppet.request.speed = Some(3.0);
    work_until(&cluster, &mut puppet, "state <> 'running' FROM progress.series", |puppet, unit| {
        pretend(puppet, unit, 3.0)
    });
    let summary = cluster.summary("h");
    assert!(
        (9.6..10.1).contains(&summary["core_hours"].as_f64().unwrap())
            && summary["stages"].as_u64() <= Some(8),
        "{summary}"
    );
}

#[test]
fn a_large_budget_is_planned_for_the_speed_that_its_first_worker_times() {
    let cluster = Cluster::start("--unit-time 10min");
    assert!(cluster.run("campaign hunt h open --budget 100core-years").ok().contains("planned so far"));
    let mut puppet = Puppet::new(&cluster, "slow");
    let campaign_id = puppet.lease().campaign_id;
    RUNTIME.block_on(puppet.client.time(v1::TimeRequest { campaign_id, pace: 0.4 })).unwrap();
    cluster.wait_for_sql("max(round) = 2 FROM campaigns");
    let planned: f64 =
        cluster.sql("SELECT sum(core_hours_left) / 876600 FROM progress.campaigns").parse().unwrap();
    assert!((0.95..1.0).contains(&planned), "{planned}");
}

#[test]
fn a_hunt_with_no_budget_doubles_whichever_coordinator_lives() {
    let owner = Cluster::start("--unit-time 10min");
    let mut second =
        Cluster::start(&format!("--unit-time 10min --database-url {}", owner.url("cubes", "postgres")));
    owner.run(&format!("campaign hunt h 33 42 {EARLIER}")).ok();
    owner.run("campaign extend h --budget 1core-hour").fails(2, "has no budget, and extends itself");
    let mut puppet = Puppet::new(&owner, "tireless");
    puppet.request.speed = Some(1.0);
    let at_pace = |puppet: &mut Puppet, unit: &v1::Unit| pretend(puppet, unit, 1.0);
    work_until(&owner, &mut puppet, "sum(cost) > 10000 FROM totals", at_pace);
    let spread = owner.sql("SELECT max(share_done) - min(share_done) FROM progress.campaigns");
    assert!(spread.parse::<f64>().unwrap() < 0.15, "the stages do not advance together: {spread}");
    for round in [2, 3] {
        // Each round may find the sweep with either coordinator, and the second is killed as it may be planning.
        owner.sql("UPDATE pulse SET sweeper = NULL, sweeper_until = '-infinity'");
        work_until(&owner, &mut puppet, "sum(waiting) < 1800 FROM totals", at_pace);
        second.restart();
        work_until(&owner, &mut puppet, &format!("max(round) = {round} FROM campaigns"), at_pace);
    }
    let rounds =
        owner.sql("SELECT count(*), round(sum(cost) / 21600) FROM campaigns GROUP BY round ORDER BY round");
    assert_eq!(rounds, "2|1\n2|1\n2|2");

    owner.run("campaign pause h").ok();
    assert_eq!(puppet.ask().unwrap(), None);
    owner.run("campaign cancel h").ok();
    owner.run("campaign wait h").fails(1, "was cancelled");
}

/// Nobody knows a solution for an open k, so the database is made to take 57 for one.
#[test]
fn a_solved_k_stops_and_leaves_its_budget_to_the_others() {
    let cluster = Cluster::start("--unit-time 10min");
    cluster.sql(
        "CREATE FUNCTION settle() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN NEW.settles = true; RETURN NEW; END $$;
         CREATE TRIGGER settle BEFORE INSERT ON solutions FOR EACH ROW EXECUTE FUNCTION settle()",
    );
    cluster.run(&format!("campaign hunt h 57 33 {EARLIER} --budget 5core-hours")).ok();
    let mut puppet = Puppet::new(&cluster, "lucky");
    puppet.request.speed = Some(1.0);
    work_until(&cluster, &mut puppet, "state <> 'running' FROM progress.series", |puppet, unit| {
        if unit.search.as_ref().unwrap().k == 57 {
            let [x, y, z] = ["-103473047", "103393096", "13690564"].map(String::from);
            let report =
                v1::ReportRequest { solutions: vec![v1::Solution { x, y, z }], ..puppet.renewal(unit) };
            assert_eq!(puppet.send(&report).unwrap(), Verdict::Release);
        } else {
            pretend(puppet, unit, 1.0);
        }
    });
    let by_k =
        cluster.sql("SELECT k, solved, stages > 1, round(core_hours) FROM progress.targets ORDER BY k");
    assert_eq!(by_k, "33|f|t|5\n57|t|f|0");
    cluster.run("campaign resume h").ok();
    assert_eq!(cluster.sql("SELECT state FROM progress.campaigns WHERE k = 57"), "stopped");
}

#[test]
fn an_old_worker_gets_only_what_it_can_read_and_hears_why() {
    let cluster = Cluster::with_campaign("", ENDLESS);
    cluster.run(&format!("campaign hunt h 33 {EARLIER} --budget 1core-hour --priority 1000")).ok();
    cluster.run("campaign create newer -k 33 --zmax 1e9 --dmin 100 --priority 1000").ok();
    let mut old = Puppet::new(&cluster, "old");
    old.identity().kernel_version = 2;
    (0..5).for_each(|_| assert_eq!(old.lease().campaign, "c"));
    cluster.run("campaign pause c").ok();
    let refusal = old.ask().unwrap_err();
    assert!(
        refusal.message().contains("need kernel version 3, and this worker has 2: upgrade cubes"),
        "{refusal}"
    );
    assert_ne!(Puppet::new(&cluster, "new").lease().campaign, "c");
}

#[test]
fn a_thousand_k_count_as_one_campaign_and_more_are_refused() {
    let cluster = Cluster::start("");
    for name in ["a", "b"] {
        assert_eq!(
            cluster.run(&format!("campaign create {name} -k 1..999 --zmax 100 --json")).json()[0]["stages"],
            777
        );
    }
    cluster.run("campaign hunt c 1..2000").fails(2, "at most 1000 values of k");
    cluster.run("campaign hunt c 8 27").fails(2, "for a cube");
}
