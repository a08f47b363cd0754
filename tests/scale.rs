//! A command costs what its own campaign costs. The benchmark `ledger` has the times; these count the work.

use crate::support::*;
use cubes_proto::Role;
use cubes_proto::v1::{self, campaigns_client::CampaignsClient};
use serde_json::Value;
use std::fs;

/// Copies the first stage, with its totals and units, so many times into its own campaign.
fn copy_first_stage(cluster: &Cluster, count: usize) {
    cluster.sql(&format!(
        "WITH copies AS (
             INSERT INTO campaigns (series_id, round, name, k, zmax, cost, beyond)
             SELECT series_id, 2 + n / 1000, repeat('long name ', 24) || n, k, zmax, cost, beyond
             FROM campaigns, generate_series(1, {count}) n WHERE id = 1 RETURNING id)
         INSERT INTO totals (campaign_id, kind, start_at, end_at) SELECT id, kind, start_at, end_at FROM copies, totals WHERE campaign_id = 1;
         INSERT INTO units (campaign_id, kind, start_at, end_at, cost)
         SELECT c.id, kind, start_at, end_at, u.cost FROM campaigns c, units u WHERE c.round > 1 AND u.campaign_id = 1;
         ANALYZE"
    ));
}

/// The rows that the busiest step of one of the coordinator's queries handles, with its plan for these arguments
/// or its plan for any.
fn rows_handled(cluster: &Cluster, file: &str, arguments: &str) -> f64 {
    fn most(step: &Value) -> f64 {
        let count = |field: &str| step[field].as_f64().unwrap_or(0.0);
        let own = (count("Actual Rows") + count("Rows Removed by Filter")).max(1.0) * count("Actual Loops");
        step["Plans"].as_array().into_iter().flatten().map(most).fold(own, f64::max)
    }
    let query =
        fs::read_to_string(format!("{}/coordinator/queries/{file}.sql", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let with = |mode| {
        let plan = cluster.sql(&format!(
            "SET random_page_cost = 1.1; SET jit = off; SET plan_cache_mode = {mode}; PREPARE q AS {query};
             EXPLAIN (ANALYZE, FORMAT JSON) EXECUTE q({arguments})"
        ));
        most(&serde_json::from_str::<Value>(&plan).unwrap()[0]["Plan"])
    };
    with("force_custom_plan").max(with("force_generic_plan"))
}

#[test]
fn a_large_campaign_is_listed_and_weighs_on_no_other() {
    let cluster = Cluster::with_campaign("", "57 --zmax 1e3 --pmin 20 --beyond 100:10");
    cluster.run("campaign create small -k 57 39 --zmax 1e4").ok();
    copy_first_stage(&cluster, 12_000);
    let mut plain = CampaignsClient::new(cluster.connect(Role::Operator));
    let refusal =
        RUNTIME.block_on(plain.stages(v1::StatusRequest { name: "c".into() })).map(drop).unwrap_err();
    assert!(refusal.message().contains("too large"), "the list must pass 4 MiB to test anything: {refusal}");
    assert_eq!(cluster.run("campaign list c --json").json().len(), 12_001);
    cluster.run("campaign audit c").fails(1, "not complete: 12001 of 12001 stages");

    for (file, arguments) in [
        ("campaigns/find", "'small'"),
        ("views/campaigns", "'small'"),
        ("views/stages", "2, NULL"),
        ("views/status", "2, NULL"),
        ("solutions/page", "2, NULL, 0, 1000"),
        // An audit asks these for each stage.
        ("campaigns/find", "repeat('long name ', 24) || 5000"),
        ("audit/stage", "5000"),
        ("solutions/page", "1, 5000, 0, 1000"),
        ("states/stages", "'{5000}'"),
        ("states/campaigns", "'{1}'"),
    ] {
        let rows = rows_handled(&cluster, file, arguments);
        assert!(rows < 50.0, "{file} handles {rows} rows");
    }
    Puppet::new(&cluster, "any").lease();
    let rows = rows_handled(&cluster, "leasing/offer", "1, 'any', 3, '{1, 2}', NULL");
    assert!(rows <= 2000.0, "a lease handles {rows} rows");
}

#[test]
fn a_query_stops_when_it_is_abandoned_and_a_slow_one_costs_no_connections() {
    let cluster = Cluster::with_campaign("--lease 10min", SMALL);
    cluster.sql(
        "CREATE FUNCTION slow() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(600); RETURN NULL; END';
         CREATE TRIGGER slow AFTER INSERT ON audits EXECUTE FUNCTION slow()",
    );
    let sleepers = |count| {
        cluster
            .wait_for_sql(&format!("count(*) = {count} FROM pg_stat_activity WHERE wait_event = 'PgSleep'"))
    };
    let abandoned = Process::start(&mut cluster.command("campaign audit c"));
    sleepers(1);
    drop(abandoned);
    sleepers(0);
    let log = fs::read_to_string(cluster.state().join("postgres/log")).unwrap();
    assert!(log.contains("connection to client lost") && !log.contains("statement timeout"), "{log}");

    cluster.run("campaign audit c").fails(1, "statement timeout");
    sleepers(0);
    assert!(!cluster.coordinator.as_ref().unwrap().log().contains("made anew"));
}

#[test]
fn an_audit_of_unfinished_stages_is_refused_before_any_is_audited() {
    let cluster = Cluster::start("");
    cluster.run("campaign create s -k 1..29 --zmax 1e19 --dmax 1e17").ok();
    fs::write(cluster.state().join("earlier.txt"), "an earlier ledger").unwrap();
    cluster.run("campaign audit s --time 3s --ledger earlier.txt").fails(1, "not complete: 23 of 23 stages");
    assert_eq!(cluster.sql("SELECT count(*) FROM progress.audits"), "0");
    assert_eq!(fs::read_to_string(cluster.state().join("earlier.txt")).unwrap(), "an earlier ledger");
}
