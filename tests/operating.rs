//! What an operator is told, asked and spared, from the first minutes of a campaign to its deletion.

use crate::support::*;
use cubes_proto::v1;
use std::fs;

#[test]
fn the_time_left_does_not_hang_on_the_first_unit() {
    let cluster = Cluster::with_campaign("--unit-time 10min", ENDLESS);
    let figure = |name: &str| cluster.summary("c")[name].as_f64().unwrap();
    let by_the_model = figure("core_hours_left");
    let mut puppet = Puppet::new(&cluster, "node1");
    puppet.identity().threads = 8;
    let unit = puppet.lease();
    // The smallest d go ten times slower than the model says.
    let mut report = puppet.search(&unit, 0.001);
    let checkpoint = report.checkpoint.as_mut().unwrap();
    (checkpoint.cost, checkpoint.seconds) = (16.0, 20.0);
    puppet.send(&report).unwrap();
    assert!((figure("core_hours_left") / by_the_model - 1.0).abs() < 0.01);

    let mut time =
        |pace| RUNTIME.block_on(puppet.client.time(v1::TimeRequest { campaign_id: unit.campaign_id, pace }));
    assert!(time(f64::NAN).is_err() && time(0.4).is_ok() && time(0.6).is_ok());
    assert!((figure("core_hours_left") / by_the_model - 2.0).abs() < 0.01);
    assert!((figure("seconds_left") / (3600.0 * figure("core_hours_left") / 8.0) - 1.0).abs() < 1e-6);
    let status = cluster.run("campaign status c").ok();
    assert!(
        ["8 cores, in 1 worker", "core-years)", "< 0.0001% done"].iter().all(|text| status.contains(text)),
        "{status}"
    );
}

#[test]
fn the_first_worker_times_a_large_region_and_the_next_is_not_asked_to() {
    let cluster = Cluster::with_campaign("--checkpoint-every 10s", "114 --zmax 1e15 --dmax 1e13");
    let mut worker = cluster.worker("");
    let pace: f64 = worker.wait_for_log("does the work of ").split(' ').next().unwrap().parse().unwrap();
    cluster.wait_for_sql(&format!("timings = 1 AND abs(timed_pace - {pace}) < 0.01 FROM series"));
    let mut next = Puppet::new(&cluster, "next");
    assert!(!RUNTIME.block_on(next.client.lease(next.request.clone())).unwrap().into_inner().is_untimed);
}

#[test]
fn creating_says_what_it_did_not_do_and_what_is_not_worth_doing() {
    let cluster = Cluster::with_campaign("", MEDIUM);
    let warnings = |arguments: &str| {
        let output = cluster.run(&format!("campaign create {arguments}"));
        assert_eq!(output.code, Some(0), "{output:?}");
        output.stderr
    };
    assert_eq!(warnings("apart -k 57 --zmax 1e10"), "");
    for (arguments, warning) in [
        (&format!("c -k {MEDIUM}"), "c exists already, and nothing was changed"),
        (&format!("c -k {MEDIUM} --priority 20"), "keeps its priority of 10"),
        (&format!("c -k {MEDIUM} --budget 1core-hour"), "still has no budget"),
        (&format!("inside -k {SMALL}"), "c already covers all of this region"),
        (&"nothing -k 33 --zmax 1e6 --beyond 1e7:1e7".into(), "the region is empty"),
    ] {
        let warned = warnings(arguments);
        assert!(warned.contains(warning), "{arguments}: {warned}");
    }
    cluster.run("campaign cancel c").ok();
    assert!(warnings(&format!("c -k {MEDIUM}")).contains("was cancelled, which is final"));
}

#[test]
fn orders_take_several_names_or_all_and_a_wrong_name_changes_nothing() {
    let cluster = Cluster::start("");
    ["a", "b", "c"].into_iter().for_each(|name| cluster.create(name, ENDLESS));
    let states = || cluster.sql("SELECT string_agg(state, ' ' ORDER BY campaign) FROM progress.series");
    cluster.run("campaign pause a nobody").fails(2, "no campaign named");
    assert_eq!(states(), "running running running");
    for (order, expected) in [
        ("pause a b", "paused paused running"),
        ("cancel a", "cancelled paused running"),
        ("pause --all", "cancelled paused paused"),
        ("resume --all", "cancelled running running"),
    ] {
        cluster.run(&format!("campaign {order}")).ok();
        assert_eq!(states(), expected, "{order}");
    }
    cluster.run("campaign pause a b").fails(1, "which is final");
    assert_eq!(states(), "cancelled paused running");
    let from_elsewhere =
        run(&format!("campaign status --all --json --state {}", cluster.state().display())).json();
    assert_eq!(Vec::from_iter(from_elsewhere.iter().map(|summary| &summary["name"])), ["a", "b", "c"]);
}

#[test]
fn a_terminal_is_asked_before_anything_final() {
    let cluster = Cluster::with_campaign("", ENDLESS);
    let at_terminal = |order: &str, answer: &str| {
        let typed = cluster.state().join("typed");
        fs::write(&typed, answer).unwrap();
        let mut script = isolated("script");
        script
            .args(["-qec", &format!("{CUBES} campaign {order}"), "/dev/null"])
            .env("CUBES_STATE", cluster.state());
        Output::of(script.stdin(fs::File::open(typed).unwrap()))
    };
    at_terminal("cancel c", "\n").fails(1, "Cancel c? That is final");
    assert_eq!(cluster.summary("c")["state"], "running");
    assert!(at_terminal("cancel c", "y\n").ok().contains("c is cancelled"));
    at_terminal("delete c", "no\n").fails(1, "nothing was changed");
    assert!(at_terminal("delete c --yes", "").ok().contains("c is deleted"));
}

#[test]
fn only_what_has_ended_is_deleted_and_its_name_is_free_again() {
    let cluster = Cluster::with_campaign("--cross-check 100%", &format!("{ENDLESS} --pmin 1e9"));
    let [mut first, mut second] = ["first", "second"].map(|name| Puppet::new(&cluster, name));
    for puppet in [&mut first, &mut second] {
        let unit = puppet.lease();
        let claim = puppet.claim(&unit);
        puppet.send(&claim).unwrap();
    }
    assert_eq!(cluster.summary("c")["cross_checked"], 1);
    cluster.add_intervals(12_000);
    let unit = first.lease();
    cluster.create("kept", SMALL);
    cluster.run("campaign delete c").fails(1, "c is running: cancel it first");
    let workers = cluster.run("campaign workers c --json").json();
    assert!(
        workers.len() == 1 && workers[0]["host"] == "first" && workers[0]["state"] == "working",
        "{workers:?}"
    );
    assert!(cluster.run("campaign workers").ok().contains("2 workers, of which 1 at work with 1 core"));
    cluster.run("campaign cancel c").ok();
    cluster.run("campaign delete c").fails(1, "has leases out");
    cluster.expire_leases();
    cluster.run("campaign delete c").ok();
    assert_eq!(
        cluster.sql("SELECT (SELECT count(*) FROM intervals), string_agg(name, '') FROM campaigns"),
        "0|kept"
    );
    let late = first.claim(&unit);
    assert_eq!(first.send(&late).unwrap(), v1::report_response::Verdict::Over);
    cluster.create("c", MEDIUM);
    assert_eq!(cluster.summary("c")["intervals"], 0);
}

#[test]
fn witnesses_are_compared_while_a_campaign_runs() {
    let cluster = Cluster::with_campaign("--lease 2s", MEDIUM);
    cluster.finish(MEDIUM);
    let all_compared = "counted = witnesses FROM progress.witnesses JOIN progress.series USING (campaign)";
    cluster.wait_for_sql(all_compared);
    assert!(cluster.run("campaign status c").ok().contains("were predicted, as it should be"));
    cluster.sql("UPDATE totals SET witnesses = 3 * witnesses + 100");
    cluster.wait_for_sql("NOT is_plausible FROM progress.witnesses");
    assert!(cluster.run("campaign status c").ok().contains("NOT AS IT SHOULD BE"));
}

#[test]
fn a_campaign_that_ends_hands_its_cores_on() {
    let cluster = Cluster::start("--unit-time 10min");
    for (name, terms) in
        [("short", "1core-hour"), ("urgent", "6core-hours --priority 30"), ("long", "10core-hours")]
    {
        cluster.create(name, &format!("{ENDLESS} --budget {terms}"));
    }
    Puppet::new(&cluster, "alone").lease();
    let hours = cluster.sql("SELECT campaign, round(seconds_left / 3600) FROM progress.series ORDER BY 2");
    assert_eq!(hours, "short|5\nurgent|9\nlong|17");
}
